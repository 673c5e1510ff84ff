"""Learning from observed scenarios: the more one is like today, the more it weighs."""

import math
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from simroute.compiled import Floats
from simroute.optimize.sampled.samples import Sample, Table
from simroute.traffic.joint import Observed


def effective_size(probabilities: Floats) -> float:
    """Kish's count of the equally likely scenarios that these are worth."""
    return float(1 / (probabilities @ probabilities))


def tempered(prior: Floats, log_likelihood: Callable[[float], Floats]) -> Floats:
    """The posterior under the least softening of a likelihood that leaves enough scenarios.

    Of n effective scenarios, n / 8 or √n must remain, whichever is less.
    """

    def posterior(softening: float) -> Floats:
        logs = log_likelihood(softening)
        weights = prior * np.exp(logs - logs.max())
        weights[weights < 1e-12 * weights.max()] = 0
        return weights / weights.sum()

    enough = min(effective_size(prior) / 8, math.sqrt(effective_size(prior)))
    if effective_size(sharp := posterior(0.0)) >= enough:
        return sharp
    low, high = -20.0, 20.0
    for _ in range(12):
        middle = (low + high) / 2
        too_sharp = effective_size(posterior(math.exp(middle))) < enough
        low, high = (middle, high) if too_sharp else (low, middle)
    return posterior(math.exp(high))


class ScenarioPosterior:
    """Takes today for one of the observations plus normal noise of unknown size.

    The noise is in proportion to each edge's sd. Integrating its size out leaves the likelihood
    (mean squared miss)^(−n/2) after n edges, which needs no bandwidth.
    """

    def __init__(self, traffic: Observed) -> None:
        self._traffic = traffic

    def learn(self, edges: Sequence[int], times: Sequence[float]) -> Hashable:
        # An edge takes the same time at each visit, so a second one tells nothing.
        return tuple(dict(zip(edges, times, strict=True)).items())

    def sample(self, evidence: Hashable) -> Sample:
        traffic, met = self._traffic, np.array(evidence).reshape(-1, 2)
        met = met[traffic.laws.sd[met[:, 0].astype(np.int64)] > 0]
        edges, probabilities = met[:, 0].astype(np.int64), traffic.probabilities
        if len(edges):
            misses = (traffic.times[edges] - met[:, 1:]) / traffic.laws.sd[edges, None]
            squares = (misses**2).mean(axis=0) + 1e-30
            probabilities = tempered(
                probabilities, lambda softening: -len(edges) / 2 * np.log(squares + softening)
            )
        return Table(traffic.times, probabilities)
