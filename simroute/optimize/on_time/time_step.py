"""Choosing the time step of the on-time table."""

import math
from collections.abc import Callable, Sequence

from simroute.errors import InputError
from simroute.laws import Laws
from simroute.laws.grid import atoms, common_divisor, has_density
from simroute.laws.sums import on_time_on_grid
from simroute.optimize.on_time.state_space import States
from simroute.units import GRACE

_MOST_WORK, _LITTLE_WORK = 3e10, 5e8
_FINEST = 1e-6
_WANTED_ERROR = 2.5e-4
_MOST_LEVELS = 200_000

StatesAt = Callable[[float], States | None]


def _round_steps(near: float) -> list[float]:
    """The numbers 1, 2 and 5 times a power of ten, around `near`."""
    power = math.floor(math.log10(near))
    return [float(f"{digit}e{power + shift}") for shift in (-1, 0, 1) for digit in (1, 2, 5)]


def _coarser(step: float) -> float:
    return next(candidate for candidate in _round_steps(step) if candidate > step * 1.001)


def _fits(states: States | None, megabytes: float, work: float = math.inf) -> bool:
    return states is None or (states.megabytes <= megabytes and states.work <= work)


def _coarsen(states_at: StatesAt, step: float, deadline: float, megabytes: float) -> float:
    while not _fits(states_at(step), megabytes, _MOST_WORK):
        if step > deadline:
            raise InputError(f"no step fits the table in {megabytes:g} MB. Raise memory.")
        step = _coarser(step)
    return step


def require_fit(states_at: StatesAt, step: float, deadline: float, megabytes: float) -> None:
    states = states_at(step)
    if states is not None and not _fits(states, megabytes):
        fitting = _coarsen(states_at, step, deadline, megabytes)
        raise InputError(
            f"at step={step:g} the table would take {states.megabytes:,.0f} MB of memory, and the "
            f"limit is {megabytes:,.0f} MB. Use step={fitting:g}, which fits, or raise the limit "
            "with the option memory (in MB)."
        )


def _step_for_spread(route: Laws, deadline: float) -> float:
    """Smearing adds step² / 6 to each edge's variance; this keeps that under 0.2% of the whole."""
    sd = math.sqrt(route.variance.sum())
    wanted = min(sd / 80, sd / math.sqrt(len(route)) / 10) if sd else math.inf
    wanted = max(min(wanted, deadline / 400), deadline / _MOST_LEVELS, _FINEST)
    return max(step for step in _round_steps(wanted) if step <= wanted)


def default_step(
    states_at: StatesAt, routes: Sequence[tuple[Laws, float]], deadline: float, megabytes: float
) -> float:
    """A step that fits, keeps atoms on the grid if it can, and gets likely routes right.

    `routes` holds the laws of a few good routes with their exact on-time probabilities.
    """

    def affordable(step: float, work: float = _MOST_WORK) -> bool:
        coarse_enough = step >= max(deadline / (10 * _MOST_LEVELS), _FINEST)
        return coarse_enough and _fits(states_at(step), megabytes, work)

    def error(step: float) -> float:
        return max(abs(on_time_on_grid(laws, deadline, step) - exact) for laws, exact in routes)

    step = min(_step_for_spread(laws, deadline) for laws, _ in routes)
    step = _coarsen(states_at, step, deadline, megabytes)
    states = states_at(step)
    if states is not None and (times := atoms(states.laws).time).any():
        aligned = common_divisor(times, GRACE)
        if aligned and has_density(states.laws):
            aligned /= math.ceil(aligned / step)
        if aligned and affordable(aligned, _MOST_WORK if aligned > step / 10 else _LITTLE_WORK):
            step = aligned
        else:  # Atoms that follow a density, or that have too many sums, will be smeared.
            while affordable(step / 2, _LITTLE_WORK) and deadline / step < _MOST_LEVELS:
                step /= 2
    while error(step) > _WANTED_ERROR and affordable(step / 2):
        step /= 2
    return step
