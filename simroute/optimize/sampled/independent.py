"""Entropic risk of independent edges, which is a sum over a route's edges."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.laws import Laws
from simroute.optimize.paths.astar import trace
from simroute.optimize.paths.router import Router
from simroute.optimize.sampled.lazy_weights import lazily_weighted_tree
from simroute.optimize.sampled.problem import Solution
from simroute.optimize.sampled.risks import Risk
from simroute.optimize.sampled.samples import Sample

_TINY_ALPHA, _NEARLY_NEUTRAL = 1e-100, 1e-5
_EDGES_PER_BATCH = 256


def entropic_risks(laws: Laws, alpha: float | Floats) -> Floats:
    """Each law's alpha × K(1 / alpha); infinite where that is, or is too large for a number."""
    if np.any(alpha < _TINY_ALPHA):
        return laws.greatest
    with np.errstate(over="ignore"):
        risks = np.clip(alpha * laws.cgf(1 / alpha), laws.mean, laws.greatest)
    risks[np.isnan(risks)] = math.inf
    # There K has lost its digits, while its series needs only two terms.
    neutral = (laws.sd < _NEARLY_NEUTRAL * alpha) & (risks < math.inf)
    return np.where(neutral, laws.mean + laws.variance / alpha / 2, risks)


def least_alone(router: Router, node: int, laws: Laws, alpha: float) -> Ints | None:
    """The route with the least sum of its edges' own risks, unless every such sum is infinite."""
    tree, _ = lazily_weighted_tree(
        router, lambda edges: entropic_risks(laws[edges], alpha), 1.0, goal=node
    )
    return trace(tree, node, False)


def _sampled_risks(sample: Sample, risk: Risk, edges: Ints) -> Floats:
    batches = np.array_split(edges, 1 + len(edges) // _EDGES_PER_BATCH)
    rows = (row for batch in batches for row in sample.times(batch))
    return np.array([risk.of(row, sample.probabilities) for row in rows])


def shortest_path(
    router: Router, node: int, laws: Laws, sample: Sample, risk: Risk, kept: Sequence[int] | None
) -> Solution:
    """If every route's true risk is infinite, each edge's is taken from the sample, as in (17)."""
    scales: list[Callable[[Ints], Floats]] = [
        lambda edges: entropic_risks(laws[edges], risk.alpha),
        lambda edges: _sampled_risks(sample, risk, edges),
    ]
    for weigh in scales:
        tree, risks = lazily_weighted_tree(router, weigh, 1.0, goal=node)
        if (route := trace(tree, node, False)) is not None:
            break
    assert route is not None, "a sample's risks are finite"
    least = float(risks[route].sum())
    if kept is None:
        return Solution(route, least, least)
    ahead = np.array(kept, dtype=np.int64)
    return Solution(ahead, float(weigh(ahead).sum()), 0.0).offered(route, least).bounded(least)
