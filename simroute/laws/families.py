"""The families of laws. Each parameter is one number, or an array with one per edge."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Flags, Floats, Ints, offsets
from simroute.errors import InputError
from simroute.laws import layout
from simroute.laws.table import Laws, arrays, assemble, from_parts, owners
from simroute.laws.weibull_moments import weibull_moments, weibull_shapes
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


def _single(family: ArrayLike, shift: ArrayLike, a: Floats, b: ArrayLike, fixed: Flags) -> Laws:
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


def weibull(mean: ArrayLike, sd: ArrayLike, shift: ArrayLike = 0) -> Laws:
    """`shift` seconds plus a Weibull time; `mean` and `sd` are those of the whole time."""
    mean, sd, shift = _beyond_shift(mean, sd, shift)
    # No shape is large enough for a spread that is lost in rounding.
    varies = sd > 1e-14 * mean
    shape = weibull_shapes(np.where(varies, sd / mean, 1))
    scale = mean / weibull_moments(shape, np.ones(len(shape)))[0]
    return weibull_from_shape(shape, scale * varies, shift + mean * ((sd > 0) & ~varies))


def weibull_from_shape(shape: ArrayLike, scale: ArrayLike, shift: ArrayLike = 0) -> Laws:
    shape, scale, shift = map(np.array, _non_negative(shape=shape, scale=scale, shift=shift))
    require(shape > 0, "the shape is {}. Give a shape above 0.", shape)
    mean, variance = weibull_moments(shape, scale)
    message = "with shape {} the mean or sd passes 1e15 s. Raise the shape or lower the scale."
    require((mean < LONGEST) & (variance < LONGEST**2), message, shape)
    # An exponential time has closed forms, as a gamma.
    is_gamma = np.abs(shape - 1) < 1e-12
    family = np.where(is_gamma, layout.GAMMA, layout.WEIBULL)
    return _single(family, shift, np.where(is_gamma, 1, shape), scale, scale == 0)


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


def _rows(name: str, given: Any) -> Floats | list[Floats]:
    """A matrix, or else rows of unequal length."""
    with suppress(TypeError, ValueError):
        if (matrix := np.atleast_2d(np.asarray(given, dtype=np.float64))).ndim == 2:
            return matrix
    with suppress(TypeError, ValueError):
        rows = [np.asarray(row, dtype=np.float64) for row in given]
        if {row.ndim for row in rows} == {1}:
            return rows
    raise LawError(f"cannot read {name} as numbers. Give one list, or one list per edge.")


def _from_rows(make: Callable[..., Laws], **lists: Any) -> Laws:
    """Call `make` with matrices, once for the rows of each length. A single row serves all."""
    tables = [_rows(name, given) for name, given in lists.items()]
    if len(counts := {len(table) for table in tables} - {1}) > 1:
        sizes = (f"{len(table)} rows of {name}" for name, table in zip(lists, tables, strict=True))
        raise LawError(f"{' but '.join(sizes)}. Give one of each per edge.")
    count = max(counts, default=1)
    matrices = [table for table in tables if isinstance(table, np.ndarray)]
    if len(matrices) == len(tables):
        return make(*(np.broadcast_to(own, (count, own.shape[1])) for own in matrices))
    by_lengths = defaultdict(list)
    for law in range(count):
        by_lengths[tuple(len(table[law % len(table)]) for table in tables)].append(law)
    groups = []
    for laws in by_lengths.values():
        try:
            made = make(*(np.array([table[law % len(table)] for law in laws]) for table in tables))
        except LawError as error:
            raise LawError(f"row {laws[error.index]}: {error}", laws[error.index]) from None
        groups.append((np.array(laws), made))
    return assemble(groups)


def discrete(values: ArrayLike, probabilities: ArrayLike | None = None) -> Laws:
    """One of `values`, equally likely unless told otherwise.

    Give one list, or one per edge. The lists may differ in length.
    """
    if probabilities is None:
        return _from_rows(_discrete, values=values)
    return _from_rows(_discrete, values=values, probabilities=probabilities)


def _discrete(values: Floats, probabilities: Floats | None = None) -> Laws:
    (times,) = _non_negative(values=values)
    count, length = times.shape
    if length == 0:
        raise LawError("a discrete law needs at least one value.")
    masses = np.full((1, length), 1 / length)
    if probabilities is not None:
        if (given := probabilities.shape[1]) != length:
            raise LawError(f"{length} values but {given} probabilities. Give one each.")
        masses = _normalised("probabilities", probabilities)
    order = np.argsort(times, axis=1)
    return atoms_to_laws(
        count,
        np.repeat(np.arange(count), length),
        np.take_along_axis(times, order, axis=1).ravel(),
        np.take_along_axis(np.broadcast_to(masses, times.shape), order, axis=1).ravel(),
    )


def histogram(edges: ArrayLike, counts: ArrayLike) -> Laws:
    """A bin between two neighbouring `edges`, as likely as its count, and any time within it.

    Give one list of each, or one per law. The laws may differ in their number of bins.
    """
    return _from_rows(_histogram, edges=edges, counts=counts)


def _histogram(edges: Floats, counts: Floats) -> Laws:
    if edges.shape[1] != counts.shape[1] + 1:
        raise LawError(
            f"{edges.shape[1]} edges and {counts.shape[1]} counts. "
            "Give the bins' edges first, and one count fewer."
        )
    (edges,), (counts,) = _non_negative(edges=edges), _non_negative(counts=counts)
    widths, totals, used = np.diff(edges), counts.sum(axis=1, keepdims=True), counts > 0
    require(widths > 0, "the edges do not rise at {}. Give them in order, each once.", edges[:, 1:])
    require(totals > 0, "the counts add up to {}. Give a count above 0.", totals)
    parts = np.zeros((np.count_nonzero(used), layout.COLUMNS))
    parts[:, layout.FAMILY], parts[:, layout.WEIGHT] = layout.UNIFORM, (counts / totals)[used]
    parts[:, layout.SHIFT], parts[:, layout.A] = edges[:, :-1][used], widths[used]
    return Laws(offsets(used.sum(axis=1)), parts)


def mixed(components: Sequence[tuple[ArrayLike, Laws]]) -> Laws:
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
