"""Rosters inferred from logs whose true rosters are known."""

import numpy as np
import pandas as pd
import pytest

from simroute.fleet.clock import Clock
from simroute.fleet.duty import hours_on_duty, roster_of
from simroute.fleet.runs import Runs
from tests.support import SHARED, needs_shared

ALWAYS = (0, 24, range(7))
WEEK = (0.0, 168 * 3600.0)


def runs_of(unit, sent, cleared, names, types=None):
    """From moments in hours."""
    unit, none = np.asarray(unit, dtype=np.int64), np.full(len(unit), np.nan)
    types = np.zeros_like(unit) if types is None else np.asarray(types)
    sent, cleared = np.asarray(sent) * 3600.0, np.asarray(cleared) * 3600.0
    return Runs(unit, unit, names, types, [], unit, none, sent, none, none, none, none, cleared)


def simulate(shifts, per_hour, days=7, minutes=60, weights=None, seed=0):
    """Each call takes a random free unit. A shift is (first hour, hours, days of the week)."""
    rng = np.random.default_rng(seed)
    truth = np.zeros((len(shifts), 168))
    for unit, (first, hours, weekdays) in enumerate(shifts):
        for day in weekdays:
            truth[unit, (24 * day + first + np.arange(hours)) % 168] = 1
    times = np.sort(rng.uniform(0, 24 * days, rng.poisson(1.5 * per_hour * 24 * days)))
    times = times[rng.uniform(0, 1.5, len(times)) < 1 + 0.5 * np.cos((times - 15) * np.pi / 12)]
    free_at, rows = np.zeros(len(shifts)), []
    for time in times:
        chances = np.cumsum(truth[:, int(time) % 168] * (free_at <= time) * (weights or 1))
        if chances[-1]:
            unit = np.searchsorted(chances, rng.uniform(0, chances[-1]))
            free_at[unit] = time + rng.gamma(4, minutes / 240)
            rows.append((unit, time, free_at[unit]))
    return runs_of(*zip(*rows, strict=True), [str(n) for n in range(len(shifts))]), truth


def ambulances():
    starts = [5, 6, 7, 7, 8, 9, 10, 11, 12, 14, 15, 16, 17, 18, 19, 21, 22, 23]
    return [(start, 10 + 2 * (n % 2), range(7)) for n, start in enumerate(starts)]


@pytest.mark.parametrize(("per_hour", "bias", "error"), [(2.5, 0.06, 1.3), (5, 0.03, 0.7)])
def test_shifts_come_back_without_bias(per_hour, bias, error):
    found = []
    for seed in range(6):
        runs, truth = simulate(ambulances(), per_hour, seed=seed)
        found.append(hours_on_duty(runs, Clock(), WEEK))
    rosters = [np.resize(roster_of(duty), 168) for duty in found]
    assert np.abs(rosters - truth.sum(axis=0)).mean() < error
    assert np.mean(found) == pytest.approx(truth.mean(), rel=bias)


def test_quiet_units_are_told_from_day_units_and_reserves():
    shifts = [ALWAYS] * 10 + [(8, 10, range(7)), (0, 24, [2, 3])]
    weights = [0.2, 0.25] + [1] * 8 + [1.5, 1.5]
    runs, truth = simulate(shifts, 2.5, days=14, minutes=20, weights=weights)
    duty = hours_on_duty(runs, Clock(), (0, 14 * 86400))
    assert (duty[:10] == 1).all()
    assert np.abs(duty - truth)[10:].mean(axis=1).max() < 0.15


def test_a_service_that_closes_at_night():
    runs, truth = simulate([(8, 12, range(7))] * 4, 1.5, days=14)
    roster = np.array(roster_of(hours_on_duty(runs, Clock(), (0, 14 * 86400))))
    assert len(roster) == 24
    assert not roster[:5].any()
    assert roster.sum() == pytest.approx(truth.sum() / 7, rel=0.08)


def test_weekdays_that_differ_give_a_whole_week():
    runs, truth = simulate(ambulances()[::2] + [(8, 10, range(5))] * 4, 3, days=28)
    roster = roster_of(hours_on_duty(runs, Clock(), (0, 28 * 86400)))
    assert len(roster) == 168
    assert np.abs(roster - truth.sum(axis=0)).mean() < 0.6


def test_only_the_window_counts_and_its_days_stand_for_the_others():
    runs, _ = simulate(ambulances(), 5)
    window = (86400.0, 4 * 86400.0)
    duty = hours_on_duty(runs, Clock(), window)
    inside = (runs.dispatched >= window[0]) & (runs.dispatched < window[1])
    alone = Runs(*(own[inside] if isinstance(own, np.ndarray) else own for own in runs))
    assert (hours_on_duty(alone, Clock(), window) == duty).all()
    days = duty.reshape(-1, 7, 24)
    assert days[:, 6] == pytest.approx(days[:, 1:4].mean(axis=1), abs=1e-6)
    assert len(roster_of(duty)) == 24


def test_hours_are_those_of_the_wall_clock():
    runs, _ = simulate(ambulances(), 5, days=14)
    # The clocks go forward after the first week, and the crews follow them.
    moved = {
        name: np.where(runs.dispatched > WEEK[1] + 3600, own - 3600, own)
        for name, own in (("dispatched", runs.dispatched), ("cleared", runs.cleared))
    }
    clock = Clock((86400.0, 90000.0), (WEEK[1],))
    found = hours_on_duty(runs._replace(**moved), clock, (0, 2 * WEEK[1] - 3600))
    plain = hours_on_duty(runs, Clock(), (0, 2 * WEEK[1]))
    assert np.abs(found - np.roll(plain, 24, axis=1)).mean() < 0.01


def test_missing_moments_and_names():
    runs, truth = simulate(ambulances(), 5)
    runs = runs._replace(departed=runs.dispatched + 60, unit_names=[*runs.unit_names, "unseen"])
    runs.dispatched[::3] = runs.cleared[::4] = runs.departed[::50] = np.nan
    runs.unit[::100] = -1
    duty = hours_on_duty(runs, Clock(), WEEK)
    assert duty.sum() == pytest.approx(truth.sum(), rel=0.06)
    assert not duty[-1].any()
    assert roster_of(hours_on_duty(runs, Clock(), (-9.0, -1.0))) == [0] * 24
    assert roster_of(hours_on_duty(runs_of([0], [1], [1], ["a"]), Clock(), (0, 7200))) == [1] * 24


@needs_shared
def test_san_francisco_has_44_engines_round_the_clock():
    log = pd.read_csv(SHARED / "data" / "san-francisco" / "dispatches.csv")
    log = log[log["Unit Type"] == "ENGINE"]
    sent, cleared = (
        (pd.to_datetime(log[name], format="%m/%d/%Y %I:%M:%S %p") - pd.Timestamp("2020-04-06"))
        / pd.Timedelta("1h")
        for name in ("Dispatch DtTm", "Available DtTm")
    )
    unit, names = pd.factorize(log["Unit ID"])
    for first, last in ((1, 8), (8, 15), (1, 15)):
        window = (first * 86400, last * 86400)
        duty = hours_on_duty(runs_of(unit, sent, cleared, names), Clock(), window)
        assert roster_of(duty) == [44] * 24


def test_a_year_of_uneven_demand_is_no_sign_of_shifts():
    rng, sent = np.random.default_rng(0), []
    for per_day in np.geomspace(0.5, 15, 20):
        times = rng.uniform(0, 8760, rng.poisson(per_day * 365 * 4))
        busy = rng.gamma(8, 1 / 8, 365)[(times // 24).astype(int)]
        busy *= 1 + rng.uniform(0.3, 0.7) * np.cos((times - rng.normal(15)) * np.pi / 12)
        times = times[rng.uniform(0, 4, len(times)) < busy]
        again = times[rng.random(len(times)) < 0.15]
        sent.append(np.r_[times, again + rng.exponential(1, len(again))])
    unit, sent = np.repeat(range(20), list(map(len, sent))), np.concatenate(sent)
    duty = hours_on_duty(runs_of(unit, sent, sent + 0.35, [""] * 20), Clock(), (0, 8760 * 3600))
    assert roster_of(duty) == [20] * 24
