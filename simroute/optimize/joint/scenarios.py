"""The scenarios that stand for a joint belief, and the route with the least risk over them."""

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.optimize.joint.totals import Totals
from simroute.optimize.paths.router import Router
from simroute.optimize.paths.weights import plain
from simroute.optimize.sampled.edge_elimination import solve_by_elimination
from simroute.optimize.sampled.lazy_weights import inward_between
from simroute.optimize.sampled.problem import Limit, Solution
from simroute.optimize.sampled.reweighting import reweighting
from simroute.optimize.sampled.risks import Risk
from simroute.optimize.sampled.samples import Sample, Table
from simroute.optimize.sampled.subgraph import Subgraph, most_hopeful
from simroute.traffic.gaussian import Gaussian

#: Sigma points take memory by the square of the number of edges.
_MOST_NORMAL_EDGES = 3000


def _corridor(
    router: Router, node: int, mean: Floats, known: Ints, limit: float, most: int
) -> tuple[Subgraph, float]:
    """The edges of `known`, and the `most` best of those on a route whose mean is within `limit`.

    No route over any other edge has a mean below the number that is returned.
    """
    whole, weights = Subgraph(router.graph, node, router.destination, None), plain(mean)
    edges, through = whole.within(weights, inward_between(router, node, weights, limit), limit)
    edges, left_out = most_hopeful(edges, through, most)
    return whole.among(edges, known), left_out


class Scenarios:
    """Observations, or a sample."""

    def __init__(self, router: Router, sample: Sample) -> None:
        self.router, self.sample = router, sample

    def totals(self, route: Ints) -> Totals:
        return Totals(self.sample.times(route).sum(axis=0), self.sample.probabilities)

    def least(self, node: int, risk: Risk, first: Ints, limit: Limit) -> Solution:
        """The route from `node` with the least risk; `first` stays unless it is beaten."""
        router, among = self.router, None
        if risk.price:
            ceiling, most = risk.of(*self.totals(first)), router.graph.edge_count
            among, _ = _corridor(router, node, router.mean, first, ceiling, most)
        return solve_by_elimination(
            router, node, self.sample, risk, first, reweighting, limit, among
        )


class _SigmaPoints:
    """A `Sample` of some edges, which are in rising order."""

    def __init__(self, normal: Gaussian, edges: Ints) -> None:
        points = normal.among(edges).sigma_points()
        self.probabilities = np.full(points.shape[1], 1 / points.shape[1])
        self._edges, self._table = edges, Table(points, self.probabilities)

    def times(self, edges: Ints, scenarios: Ints | None = None) -> Floats:
        rows = self._table.times(np.searchsorted(self._edges, edges))
        return rows if scenarios is None else rows.take(scenarios, axis=1)


class NormalScenarios(Scenarios):
    """They are true to a Gaussian's means and covariances, so they serve only for those."""

    def __init__(self, router: Router, normal: Gaussian) -> None:
        self.router, self._normal = router, normal

    def totals(self, route: Ints) -> Totals:
        own = self._normal.among(route)
        return Totals(own.mean.sum() + own.total_sd * np.array([-1, 1]), np.full(2, 0.5))

    def least(self, node: int, risk: Risk, first: Ints, limit: Limit) -> Solution:
        router, ceiling, mean = self.router, risk.of(*self.totals(first)), self._normal.mean
        among, left_out = _corridor(router, node, mean, first, ceiling, _MOST_NORMAL_EDGES)
        assert among.edges is not None
        points = _SigmaPoints(self._normal, among.edges)
        best = solve_by_elimination(router, node, points, risk, first, reweighting, limit, among)
        return best._replace(lower_bound=min(best.lower_bound, left_out))
