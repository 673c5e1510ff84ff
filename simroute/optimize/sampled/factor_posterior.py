"""Learning under a copula: scenarios drawn from the factors' posterior.

A time from a continuous law gives its edge's normal score, and the posterior stays normal. A time
that its law takes with a sizeable probability gives only a range of scores, whose likelihood
weighs the scenarios instead.
"""

from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from simroute.compiled import Floats, Ints, kernel
from simroute.laws.distribution import cdf
from simroute.laws.table import arrays
from simroute.optimize.sampled.samples import EdgeRows, Sample
from simroute.optimize.sampled.scenario_posterior import tempered
from simroute.traffic.draws import fill_own_scores
from simroute.traffic.joint import Copula, drawn_factors

#: Quantiles are tabulated for normal scores this far from 0, at this many per unit.
_FARTHEST, _KNOTS_PER_UNIT = 7, 32
_KNOTS = np.linspace(-_FARTHEST, _FARTHEST, 2 * _FARTHEST * _KNOTS_PER_UNIT + 1)
#: With this few factors the posterior is rounded to this step, so that trips can share plans.
_FEW_FACTORS, _STEP = 2, 1 / 16
#: A time that the belief holds impossible counts as this score, and so moves it only so far.
_MOST_SURPRISING = 5.0
_LEAST_NOISE = 1e-3


@kernel
def _look_up(scores: Floats, own: Floats, noise: Floats, quantiles: Floats) -> None:
    """Add each edge's own part to its shared scores, and turn them into times in place."""
    for row in range(len(scores)):
        for column in range(scores.shape[1]):
            score = scores[row, column] + noise[row] * own[row, column]
            place = min(max((score + _FARTHEST) * _KNOTS_PER_UNIT, 0.0), len(_KNOTS) - 1.000001)
            knot = np.uint64(place)
            below, above = quantiles[row, knot], quantiles[row, knot + np.uint64(1)]
            scores[row, column] = below + (place - knot) * (above - below)


class _Observation(NamedTuple):
    """One time met: the edge's loadings and score over its noise, or else (edge, low, high)."""

    equation: Floats | None
    scores: tuple[int, float, float] | None


class _Evidence(NamedTuple):
    """The posterior, and the ranges of scores met.

    It shifts the prior to `mean`, and shrinks it along `directions`. Arrays are held as bytes.
    """

    mean: bytes
    directions: bytes
    shrinkage: bytes
    ranges: tuple[tuple[int, float, float], ...]


class _Conditioned(NamedTuple):
    learner: "FactorPosterior"
    factors: Floats
    kept: Ints
    probabilities: Floats

    def times(self, edges: Ints, scenarios: Ints | None = None) -> Floats:
        columns = self.kept if scenarios is None else self.kept[scenarios]
        return self.learner.times(edges, self.factors, columns)


class FactorPosterior:
    """Moves one fixed sample to each posterior, so that plans differ by what was learnt alone."""

    def __init__(self, traffic: Copula, key: int, samples: int) -> None:
        self._laws, self._loadings = traffic.laws, traffic.loadings
        self._key, self._samples = key, samples
        self._prior = drawn_factors(traffic, key, np.arange(samples))
        self._own = EdgeRows(len(self._laws), samples)
        self._quantiles = EdgeRows(len(self._laws), len(_KNOTS))
        self._read_once = lru_cache(4096)(self._read)

    def _own_scores(self, edges: Ints) -> Floats:
        scores = np.empty((len(edges), self._samples))
        fill_own_scores(self._key, np.array(edges), scores)
        return scores

    def _tabulate(self, edges: Ints) -> Floats:
        laws = self._laws[edges]
        return np.column_stack([laws.quantile(level) for level in ndtr(_KNOTS)])

    def _noise(self, edges: Ints) -> Floats:
        return np.sqrt(np.maximum(1 - (self._loadings[edges] ** 2).sum(axis=1), _LEAST_NOISE**2))

    def _read(self, edge: int, time: float) -> _Observation | None:
        if self._laws.sd[edge] == 0:
            return None
        slack, noise = 1e-12 * (1 + time), self._noise(np.array([edge])).item()
        low, high = (ndtri(cdf(*arrays(self._laws), edge, time + by)) for by in (-slack, slack))
        least, most = (min(max(end, -_MOST_SURPRISING), _MOST_SURPRISING) for end in (low, high))
        if most - least > noise / 4:
            return _Observation(None, (edge, low, high))
        return _Observation(np.append(self._loadings[edge], (least + most) / 2) / noise, None)

    def times(self, edges: Ints, factors: Floats, columns: Ints) -> Floats:
        own = self._own.of(edges, self._own_scores)
        if not np.array_equal(columns, np.arange(self._samples)):
            own, factors = own.take(columns, axis=1), factors[columns]
        scores = np.dot(self._loadings[edges], factors.T)
        _look_up(scores, own, self._noise(edges), self._quantiles.of(edges, self._tabulate))
        return scores

    def learn(self, edges: Sequence[int], times: Sequence[float]) -> Hashable:
        observations = [*filter(None, map(self._read_once, edges, times))]
        equations = np.array([row for row, _ in observations if row is not None])
        equations = equations.reshape(-1, self._loadings.shape[1] + 1)
        left, sizes, directions = np.linalg.svd(equations[:, :-1], full_matrices=False)
        mean = (sizes / (1 + sizes**2) * (equations[:, -1] @ left)) @ directions
        shrinkage = 1 - 1 / np.sqrt(1 + sizes**2)
        if len(mean) <= _FEW_FACTORS:
            directions, shrinkage = np.eye(len(mean)), directions.T * shrinkage @ directions
            mean, shrinkage = ((part / _STEP).round() * _STEP + 0.0 for part in (mean, shrinkage))
        else:
            shrinkage = np.diag(shrinkage)
        ranges = tuple(scores for _, scores in observations if scores)
        return _Evidence(mean.tobytes(), directions.tobytes(), shrinkage.tobytes(), ranges)

    def sample(self, evidence: Hashable) -> Sample:
        assert isinstance(evidence, _Evidence)
        mean = np.frombuffer(evidence.mean)
        directions = np.frombuffer(evidence.directions).reshape(-1, len(mean))
        shrinkage = np.frombuffer(evidence.shrinkage).reshape(len(directions), len(directions))
        factors = mean + self._prior - self._prior @ directions.T @ shrinkage @ directions
        probabilities = np.full(self._samples, 1 / self._samples)
        if evidence.ranges:
            met, low, high = map(np.array, zip(*evidence.ranges, strict=True))
            shared, noise = factors @ self._loadings[met].T, self._noise(met)
            likelihoods = ndtr((high - shared) / noise) - ndtr((low - shared) / noise)
            logs = np.log(np.maximum(likelihoods, 1e-300)).sum(axis=1)
            probabilities = tempered(probabilities, lambda softening: logs / (1 + softening))
        kept = np.flatnonzero(probabilities)
        return _Conditioned(self, factors, kept, probabilities[kept])
