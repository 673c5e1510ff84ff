"""Nikolova's geometric sweep, for oracles that come only within a factor of the least weight."""

import math

import numpy as np

from simroute.compiled import Floats
from simroute.optimize.mean_risk.hull import Objective, Point, Solution
from simroute.optimize.oracles.adapter import OracleAdapter
from simroute.optimize.paths.weights import Linear

#: A slope and a floor: no solution has a lower mean + slope × variance.
_Line = tuple[float, float]


def _least_cost(objective: Objective, lines: list[_Line], least: float, most: float) -> float:
    """The least cost of a point above all lines, with a variance from `least` to `most`.

    Along a line the cost is least at an end, so it is enough to walk the envelope's corners.
    """
    slopes, floors = np.array([(0.0, 0.0), *lines]).T
    line, variance, cost = np.argmax(floors - slopes * least), least, math.inf
    while True:
        cost = min(cost, objective.cost(max((floors - slopes * variance).max(), 0), variance))
        flatter = np.flatnonzero(slopes < slopes[line])
        if variance >= most or not len(flatter):
            return float(cost)
        crossings = (floors[line] - floors[flatter]) / (slopes[line] - slopes[flatter])
        line, variance = flatter[crossings.argmin()], min(max(crossings.min(), variance), most)


def sweep(adapter: OracleAdapter, variance: Floats, objective: Objective, eps: float) -> Solution:
    """Ask for the least mean + slope × variance at a geometric progression of slopes."""
    mean = adapter.mean
    found = [adapter.least_mean(0)]
    lines = [(0.0, float(mean[found[0]].sum()) / adapter.factor)]
    lower_bound = math.inf
    total, steady = adapter.shortest(0, Linear(mean, variance, math.inf), 1, 2 * float(mean.sum()))
    if steady is not None:
        found.append(steady)
        lower_bound = objective.cost(total / adapter.factor, 0.0)

    def best() -> tuple[Point, float]:
        points = (Point(float(mean[x].sum()), float(variance[x].sum()), x) for x in found)
        return min(((p, objective.cost(p.mean, p.variance)) for p in points), key=lambda p: p[1])

    if variance.any() and (cost := best()[1]) > 0:
        least, most = float(variance[variance > 0].min()), float(variance.sum())
        if cost == math.inf:  # As in Theorem 6, the optimum is to leave a share eps of the budget.
            cost = objective.cost((1 - eps) * objective.level_set(cost)[0], most)
        # The best slope is a level set's tangent. Missing it costs only the square of the miss.
        low = objective.level_set(cost)[1] / (2 * math.sqrt(most))
        if low > 0:
            high = objective.level_set(objective.cost(0.0, least))[1] / (2 * math.sqrt(least))
            count = math.ceil(abs(math.log(high / low)) / math.acosh(1 + eps)) + 2
            for slope in np.geomspace(low, high, count).tolist():
                total, chosen = adapter.shortest(0, Linear(mean, variance, slope), 1)
                found += [] if chosen is None else [chosen]
                lines.append((slope, total / adapter.factor))
        lower_bound = min(lower_bound, _least_cost(objective, lines, least, most))
    point, cost = best()
    return Solution(point, cost, min(lower_bound, cost))
