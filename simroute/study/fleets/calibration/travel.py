"""Fitting the time of a drive to a call, after Kolesar, and Budge, Ingolfsson and Zerom.

A drive's median is a fixed time, plus its seconds on each class of road times that class's factor,
the hour's factor and its group's pace. Its logarithm has a Student t law around that, so that a
button pressed minutes late hardly moves the fit. Priors keep what the log says little about near
the common value.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, gammaln

from simroute.compiled import Floats, Ints
from simroute.fleet.trip_spread import shortness
from simroute.study.fleets.calibration.routes import Routes

#: Two daily waves, which can show two rush hours.
_WAVES = np.column_stack(
    [wave(k * 2 * np.pi * (np.arange(24) + 0.5) / 24) for k in (1, 2) for wave in (np.cos, np.sin)]
)
#: The priors' sds: of logarithms, but for the fixed time, which is in minutes.
_CLASS_SD, _WAVE_SD, _PACE_SD, _SPREAD_SD, _FIXED_SD = 0.3, 0.15, 0.4, 0.4, 0.7
#: With as many degrees of freedom as the upper limit, the law is taken to be normal.
FREEDOM = 2.0, 40.0
_ROUNDS, _LEAST_SPREAD = 3, 0.005


class Drives(NamedTuple):
    seconds: Floats
    group: Ints
    hour: Ints


class TravelModel(NamedTuple):
    """The last four are by group."""

    class_factors: Floats
    hour_factors: Floats
    degrees_of_freedom: float
    paces: Floats
    fixed_times: Floats
    at_1min: Floats
    at_10min: Floats


class _Unknowns(NamedTuple):
    """What is searched for. All are logarithms but `fixed`, which is in minutes, and `waves`."""

    classes: Floats
    waves: Floats
    freedom: Floats
    paces: Floats
    fixed: Floats
    near: Floats
    far: Floats

    def like(self, vector: Floats) -> "_Unknowns":
        return _Unknowns(*np.split(vector, np.cumsum([len(own) for own in self])[:-1]))

    def model(self) -> TravelModel:
        hours, freedom = np.exp(_WAVES @ self.waves), np.exp(self.freedom).item()
        by_group = np.exp(self.paces), 60 * self.fixed, np.exp(self.near), np.exp(self.far)
        return TravelModel(np.exp(self.classes), hours, freedom, *by_group)


def _factors(model: TravelModel, drives: Drives) -> Floats:
    return model.hour_factors[drives.hour] * model.paces[drives.group]


def _medians(model: TravelModel, drives: Drives, routes: Routes) -> tuple[Floats, Floats]:
    """Each drive's median, and the part of it that is spent on the roads."""
    on_roads = _factors(model, drives) * (routes.seconds @ model.class_factors)
    return model.fixed_times[drives.group] + on_roads + 1e-3, on_roads


def _prior(unknowns: _Unknowns) -> _Unknowns:
    """Each unknown's distance from its prior's centre, over the prior's variance."""

    def from_mean(values: Floats, sd: float) -> Floats:
        return (values - values.mean()) / sd**2

    classes, waves, freedom, paces, fixed, near, far = unknowns
    by_group = zip(
        (paces, fixed, near, far), (_PACE_SD, _FIXED_SD, _SPREAD_SD, _SPREAD_SD), strict=True
    )
    pulls = (from_mean(*own) for own in by_group)
    return _Unknowns(classes / _CLASS_SD**2, waves / _WAVE_SD**2, 0 * freedom, *pulls)


def _loss(
    start: _Unknowns, drives: Drives, routes: Routes
) -> Callable[[Floats], tuple[float, Floats]]:
    """Minus the log posterior per drive, and its gradient.

    How short each drive is, and how much its edges vary by themselves, are taken from `start`.
    """
    before, count, groups = start.model(), len(drives.seconds), len(start.paces)
    usual, observed = _medians(before, drives, routes)[0], np.log(drives.seconds)
    of_edges = (_factors(before, drives) / usual) ** 2 * (routes.variance @ before.class_factors**2)
    short = shortness(usual)

    def by_group(values: Floats) -> Floats:
        return np.bincount(drives.group, values, groups).astype(np.float64)

    def loss(vector: Floats) -> tuple[float, Floats]:
        model = (unknowns := start.like(vector)).model()
        (median, on_roads), nu = _medians(model, drives, routes), model.degrees_of_freedom
        near = short * model.at_1min[drives.group] ** 2
        far = (1 - short) * model.at_10min[drives.group] ** 2
        variance, error = near + far + of_edges, observed - np.log(median)
        square = error**2 / variance
        tails, weight = np.log1p(square / nu), (nu + 1) / (nu + square)
        constant = gammaln(nu / 2) - gammaln((nu + 1) / 2) + np.log(nu) / 2
        total = count * constant + (np.log(variance) + (nu + 1) * tails).sum() / 2

        by_median, by_variance = (
            -weight * error / variance / median,
            (1 - weight * square) / variance,
        )
        by_freedom = count * (digamma(nu / 2) - digamma((nu + 1) / 2) + 1 / nu)
        gradient = _Unknowns(
            (by_median * _factors(model, drives)) @ routes.seconds * model.class_factors,
            np.bincount(drives.hour, by_median * on_roads, 24) @ _WAVES,
            np.array([nu * (by_freedom + (tails - weight * square / nu).sum()) / 2]),
            by_group(by_median * on_roads),
            by_group(60 * by_median),
            by_group(by_variance * near),
            by_group(by_variance * far),
        )
        pull = np.concatenate(_prior(unknowns))
        return (total + pull @ vector / 2) / count, (np.concatenate(gradient) + pull) / count

    return loss


def fit_travel(
    drives: Drives,
    routes_at: Callable[[Floats], Routes],
    group_count: int,
    classes: int,
    by_hour: bool,
    by_class: bool,
) -> TravelModel:
    """`routes_at` finds the routes under some class factors. It is asked again as they change."""
    groups = np.ones(group_count)
    starts = 0 * groups, groups / 2, np.log(0.3 * groups), np.log(0.2 * groups)
    unknowns = _Unknowns(np.zeros(classes), np.zeros(_WAVES.shape[1]), np.log([6.0]), *starts)
    spreads = np.log(_LEAST_SPREAD), np.log(2.0)
    limits: Any = (
        (-3 * by_class, 3 * by_class),
        (-by_hour, +by_hour),
        np.log(FREEDOM),
        (-4, 4),
        (0, 60),
        spreads,
        spreads,
    )
    bounds = [tuple(pair) for own, pair in zip(unknowns, limits, strict=True) for _ in own]
    for _ in range(_ROUNDS):
        loss = _loss(unknowns, drives, routes_at(np.exp(unknowns.classes)))
        found = minimize(
            loss,
            np.concatenate(unknowns),
            jac=True,
            bounds=bounds,
            method="L-BFGS-B",
            options={"maxiter": 300, "ftol": 1e-11},
        )
        unknowns = unknowns.like(found.x)
    return unknowns.model()
