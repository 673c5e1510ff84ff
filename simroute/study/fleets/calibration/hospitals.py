"""Fitting which hospital patients are taken to, how fast, and how long the handover takes there.

Where a log names no hospital, a drive's time still hints at it: the drives are a mixture with one
part for each hospital.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp, softmax

from simroute.compiled import Floats
from simroute.fleet.model import Town
from simroute.fleet.roads import least_means
from simroute.fleet.runs import SHORTEST_DRIVE
from simroute.study.fleets.calibration.laws import rounded
from simroute.study.fleets.calibration.sample import ENOUGH, Sample, evenly
from simroute.study.fleets.inputs import Inputs
from simroute.traffic.calendar import HOUR

_MOST_DRIVES, _FREEDOM, _SHARE_SD = 5_000, 4, 1.5
#: A handover is drawn towards the common one as if the hospital also had this many usual ones.
_PRIOR_HANDOVERS = 10
#: Distance is counted in this many seconds, and is ignored if it halves a share more slowly.
_SCALE, _SLOWEST_HALVING = 600.0, 3 * HOUR


class FittedHospitals(NamedTuple):
    """`handovers` are laws written out, or empty if the log has none."""

    shares: Floats
    halving: float | None
    speed: float
    handovers: list[str]


def _handovers(times: Floats, chances: Floats) -> list[str]:
    """Their moments are regressed on the chance that each took place at each hospital."""
    if not (kept := ~np.isnan(times)).any():
        return []
    times, chances = np.minimum(times[kept], np.quantile(times[kept], 0.999)), chances[kept]
    powers = np.column_stack([times, times**2])
    common, normal = powers.mean(axis=0), chances.T @ chances
    ridge = normal + _PRIOR_HANDOVERS * np.eye(len(normal))
    mean, square = (common + np.linalg.solve(ridge, chances.T @ (powers - common))).T
    mean, sds = np.maximum(mean, 1), np.sqrt(np.maximum(square - mean**2, 0))
    return [f"gamma(mean={rounded(m)} sd={rounded(sd)})" for m, sd in zip(mean, sds, strict=True)]


def fitted_hospitals(
    inputs: Inputs, town: Town, sample: Sample, halving: float | None
) -> FittedHospitals | None:
    """Shares in the hospitals' table are kept, with the scenario's `halving`."""
    runs, hospitals, unknown = sample.runs, inputs.hospitals, np.full(len(sample.types), np.nan)
    seconds, named = runs.at_hospital - runs.left_scene, sample.known.get("hospital", unknown)
    usable = ((seconds >= SHORTEST_DRIVE) | ~np.isnan(named)) & (
        sample.known.get("transport", unknown) != 0
    )
    if not hospitals.nodes or len(rows := evenly(np.flatnonzero(usable), _MOST_DRIVES)) < ENOUGH:
        return None
    usual = least_means(
        town.network, hospitals.nodes, inputs.places.nodes[runs.call[rows]], inward=True
    ).T
    left = np.fmax(runs.left_scene[rows], sample.received[runs.call[rows]])
    paces = np.take(town.conditions.profile.factors, inputs.clock.hours_of_week(left))[:, None]
    timed = (seconds[rows] >= SHORTEST_DRIVE)[:, None]
    errors = np.log(
        np.where(timed, seconds[rows, None], 1) / np.maximum(paces * usual, SHORTEST_DRIVE)
    )
    count = len(hospitals.nodes)
    ruled_out = np.where(
        np.isnan(named[rows, None]) | (named[rows, None] == np.arange(count)), 0, -np.inf
    )

    def log_chances(unknowns: Floats) -> Floats:
        """Of each drive going to each hospital and taking the time that it did."""
        (decay, pace, spread), shares = unknowns[:3], unknowns[3:]
        square = ((errors - pace) / math.exp(spread)) ** 2
        of_time = -spread - (_FREEDOM + 1) / 2 * np.log1p(square / _FREEDOM)
        return log_softmax(shares - decay * usual / _SCALE, axis=1) + timed * of_time + ruled_out

    def loss(unknowns: Floats) -> float:
        prior = ((unknowns[3:] / _SHARE_SD) ** 2).sum() + unknowns[1] ** 2
        return float(prior / 2 - logsumexp(log_chances(unknowns), axis=1).sum()) / len(rows)

    bounds = [(0.0, 50.0), (-3.0, 3.0), (-3.0, 1.0), *[(-10.0, 10.0)] * count]
    if hospitals.shares is not None:
        given = np.log(np.maximum(hospitals.shares / hospitals.shares.max(), 1e-9))
        bounds[3:] = zip(given, given, strict=True)
    if hospitals.shares is not None or halving:
        bounds[0] = (math.log(2) * _SCALE / (halving or math.inf),) * 2
    # The same drives could be slow ones to the nearest hospital, or quick ones to a farther one.
    starts = [np.clip([decay, 0, -1, *[0] * count], *np.transpose(bounds)) for decay in (0.5, 10)]
    best = min(
        (minimize(loss, own, bounds=bounds, method="L-BFGS-B") for own in starts),
        key=lambda found: found.fun,
    ).x
    found = math.log(2) * _SCALE / best[0] if best[0] else math.inf
    return FittedHospitals(
        softmax(best[3:]),
        halving or (rounded(found) if found < _SLOWEST_HALVING else None),
        rounded(math.exp(-best[1])),
        _handovers(sample.known.get("handover", unknown)[rows], softmax(log_chances(best), axis=1)),
    )
