"""The families of laws. Each parameter is one number, or an array with one per edge."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Flags, Floats, Ints, offsets
from simroute.errors import InputError
from simroute.laws import layout
from simroute.laws.table import Laws, arrays, from_parts, owners
from simroute.units import LONGEST

#: A mean or sd below this counts as 0, since its square would underflow further on.
_SMALLEST = 1e-30


class LawError(InputError):
    """A parameter is wrong for the law at `index`."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def require(holds: Flags, message: str, shown: Floats) -> None:
    """Raise for the first law where a condition fails; ``{}`` in `message` takes its value."""
    if not holds.all():
        index = int(np.argwhere(~holds)[0, 0])
        raise LawError(message.format(f"{shown[~holds][0]:g}"), index)


def _non_negative(**parameters: ArrayLike) -> list[Floats]:
    columns = [np.atleast_1d(np.asarray(value, dtype=np.float64)) for value in parameters.values()]
    for name, column in zip(parameters, columns, strict=True):
        require(~(column < 0), f"{name} is negative ({{}}). Give 0 or more.", column)
        require(column < LONGEST, f"{name} is {{}}. Give a finite number below 1e15.", column)
    return list(np.broadcast_arrays(*columns))


def _single(family: int, shift: ArrayLike, a: Floats, b: ArrayLike, fixed: Flags) -> Laws:
    """One part per law; where `fixed`, a constant at the shift."""
    parts = np.empty((len(a), layout.COLUMNS))
    parts[:, layout.FAMILY] = np.where(fixed, layout.CONSTANT, family)
    parts[:, layout.WEIGHT] = 1
    parts[:, layout.SHIFT] = shift
    parts[:, layout.A] = np.where(fixed, 0, a)
    parts[:, layout.B] = np.where(fixed, 0, b)
    return Laws(np.arange(len(a) + 1), parts)


def _beyond_shift(
    mean: ArrayLike, sd: ArrayLike, shift: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """The mean and sd of the random part (both 1 for a constant), and the shift."""
    mean, sd, shift = _non_negative(mean=mean, sd=sd, shift=shift)
    mean, sd = (np.where(value < _SMALLEST, 0, value) for value in (mean, sd))
    require(mean >= shift, "the mean includes the shift, so it cannot be {}.", mean)
    require((mean > shift) | (sd == 0), "sd is {} but the time cannot vary. Set sd to 0.", sd)
    varies = sd > 0
    return np.where(varies, mean - shift, 1), sd, np.where(varies, shift, mean)


def constant(value: ArrayLike) -> Laws:
    """Always `value` seconds."""
    (value,) = _non_negative(value=value)
    return _single(layout.CONSTANT, value, value, 0, np.ones(len(value), dtype=np.bool_))


def normal(mean: ArrayLike, sd: ArrayLike) -> Laws:
    """A normal censored at zero; `mean` and `sd` are those before censoring."""
    mean, sd = _non_negative(mean=mean, sd=sd)
    return _single(layout.NORMAL, np.where(sd == 0, mean, 0), mean, sd, sd == 0)


def gamma(mean: ArrayLike, sd: ArrayLike, shift: ArrayLike = 0) -> Laws:
    """`shift` seconds plus a gamma time; `mean` includes the shift."""
    mean, sd, shift = _beyond_shift(mean, sd, shift)
    scale = np.where(sd == 0, 1, sd**2 / mean)
    return _single(layout.GAMMA, shift, mean / scale, scale, sd == 0)


def gamma_from_shape(shape: ArrayLike, scale: ArrayLike, shift: ArrayLike = 0) -> Laws:
    shape, scale, shift = _non_negative(shape=shape, scale=scale, shift=shift)
    return _single(layout.GAMMA, shift, shape, scale, shape * scale == 0)


def exponential(mean: ArrayLike, shift: ArrayLike = 0) -> Laws:
    """`shift` seconds plus an exponential time; `mean` includes the shift."""
    mean, shift = _non_negative(mean=mean, shift=shift)
    return gamma(mean, np.maximum(mean - shift, 0), shift)


def lognormal(mean: ArrayLike, sd: ArrayLike, shift: ArrayLike = 0) -> Laws:
    """`shift` seconds plus a lognormal time; `mean` and `sd` are those of the whole time."""
    mean, sd, shift = _beyond_shift(mean, sd, shift)
    log_variance = np.log1p((sd / mean) ** 2)
    log_mean = np.log(mean) - log_variance / 2
    return _single(layout.LOGNORMAL, shift, log_mean, np.sqrt(log_variance), sd == 0)


def lognormal_from_logs(mu: ArrayLike, sigma: ArrayLike, shift: ArrayLike = 0) -> Laws:
    sigma, shift = _non_negative(sigma=sigma, shift=shift)
    mu, sigma, shift = np.broadcast_arrays(np.asarray(mu, dtype=np.float64), sigma, shift)
    require(
        mu + sigma**2 < np.log(LONGEST),
        "mu is {}: mu and sigma describe the logarithm of the time. For seconds, give mean and sd.",
        mu,
    )
    return _single(layout.LOGNORMAL, shift + np.exp(mu) * (sigma == 0), mu, sigma, sigma == 0)


def uniform(low: ArrayLike, high: ArrayLike) -> Laws:
    """Any time between `low` and `high`, all equally likely."""
    low, high = _non_negative(low=low, high=high)
    require(high >= low, "high ({}) is below low. Swap them.", high)
    return _single(layout.UNIFORM, low, high - low, 0, high == low)


def poisson(mean: ArrayLike) -> Laws:
    """A Poisson number of whole seconds."""
    (mean,) = _non_negative(mean=mean)
    return _single(layout.POISSON, 0, mean, 0, mean == 0)


def sum_of_exponentials(means: ArrayLike, shift: ArrayLike = 0) -> Laws:
    """`shift` seconds plus exponential stages; `means` is one list, or one row per edge."""
    (stages,) = _non_negative(means=np.atleast_2d(np.asarray(means, dtype=np.float64)))
    require(stages > 0, "a stage has mean {}. Leave it out.", stages)
    count, length = stages.shape
    if length == 1:
        return gamma_from_shape(1, stages[:, 0], shift)
    parts = np.zeros((count, length, layout.COLUMNS))
    parts[:, :, layout.FAMILY] = [layout.STAGES] + [layout.NEXT_STAGE] * (length - 1)
    parts[:, :, layout.SHIFT] = _non_negative(shift=shift)[0][:, None]
    parts[:, :, layout.A] = stages
    parts[:, 0, layout.WEIGHT] = 1
    parts[:, 0, layout.B] = length
    return Laws(np.arange(count + 1) * length, parts.reshape(-1, layout.COLUMNS))


def _normalised(name: str, shares: ArrayLike) -> Floats:
    (rows,) = _non_negative(**{name: shares})
    totals = rows.sum(axis=1)
    require(np.abs(totals - 1) <= 2e-3, f"the {name} add up to {{}}. Make that 1.", totals)
    return rows / totals[:, None]


def atoms_to_laws(count: int, owner: Ints, values: Floats, masses: Floats) -> Laws:
    """Discrete laws from atoms sorted by owner and value; equal values are merged."""
    owner, values, masses = owner[masses > 0], values[masses > 0], masses[masses > 0]
    starts = np.flatnonzero((np.diff(owner, prepend=-1) != 0) | (np.diff(values, prepend=-1) != 0))
    parts = np.zeros((len(starts), layout.COLUMNS))
    parts[:, layout.SHIFT] = values[starts]
    parts[:, layout.WEIGHT] = np.add.reduceat(masses, starts)
    return Laws(offsets(np.bincount(owner[starts], minlength=count)), parts)


def discrete(values: ArrayLike, probabilities: ArrayLike | None = None) -> Laws:
    """One of `values` (one list, or one row per edge), equally likely unless told otherwise."""
    (times,) = _non_negative(values=np.atleast_2d(np.asarray(values, dtype=np.float64)))
    count, length = times.shape
    if length == 0:
        raise LawError("a discrete law needs at least one value.")
    masses = np.full((1, length), 1 / length)
    if probabilities is not None:
        masses = np.atleast_2d(np.asarray(probabilities, dtype=np.float64))
        if masses.shape[1] != length:
            raise LawError(f"{length} values but {masses.shape[1]} probabilities. Give one each.")
        masses = _normalised("probabilities", masses)
    order = np.argsort(times, axis=1)
    return atoms_to_laws(
        count,
        np.repeat(np.arange(count), length),
        np.take_along_axis(times, order, axis=1).ravel(),
        np.take_along_axis(np.broadcast_to(masses, times.shape), order, axis=1).ravel(),
    )


def mixture(components: Sequence[tuple[ArrayLike, Laws]]) -> Laws:
    """One of several laws, given as (weight, laws) pairs whose weights add up to 1."""
    shares = np.broadcast_arrays(*(np.atleast_1d(np.asarray(share)) for share, _ in components))
    count = max(len(shares[0]), *(len(laws) for _, laws in components))
    weights = np.broadcast_to(_normalised("weights", np.stack(shares, 1)), (count, len(shares)))
    all_owners, all_parts = [], []
    for weight, (_, laws) in zip(weights.T, components, strict=True):
        if len(laws) not in (1, count):
            raise LawError(f"a component has {len(laws)} laws. Give 1 or {count}.")
        used = np.flatnonzero(weight > 0)
        chosen = laws[used if len(laws) == count else np.zeros_like(used)]
        owner, parts = used[owners(chosen)], arrays(chosen)[1].copy()
        parts[:, layout.WEIGHT] *= weight[owner]
        all_owners.append(owner)
        all_parts.append(parts)
    return from_parts(count, np.concatenate(all_owners), np.concatenate(all_parts))
