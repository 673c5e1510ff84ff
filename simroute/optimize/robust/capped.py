"""The moments and the cgf of min(C, cap), for laws whose own forward deviation is infinite.

Gamma, Poisson and constant parts are exact. For the others, t·min(C, cap) ≤ s·C + (t − s)·cap at
any s ≤ t gives an upper bound: the cgf up to where its slope reaches the cap, then its tangent.

`rows` is 0, 1, 2, ...; as an index of laws it makes each part a law of its own.
"""

import math

from simroute.compiled import Floats, Ints, kernel
from simroute.laws.cgf import cumulants
from simroute.laws.layout import FAMILY, GAMMA, POISSON, SHIFT, UNIFORM, WEIGHT, A, B
from simroute.laws.special import gammaincc

#: exp(t) must not overflow in a Poisson cgf.
_GREATEST_EXPONENT = 500.0
#: Past this shape, or Poisson mean, the exact forms lose their digits and the tangent serves.
_GREATEST_SHAPE = 1e8


@kernel
def _log_add(one: float, other: float) -> float:
    high, low = max(one, other), min(one, other)
    return high + math.log1p(math.exp(low - high)) if low > -math.inf else high


@kernel
def _log_below(shape: float, x: float, tilt: float) -> float:
    """ln E[exp(tilt·G); G ≤ x] for a gamma G of scale 1; finite for any tilt."""
    z = x * (1 - tilt)
    if z > shape:
        return math.log1p(-gammaincc(shape, z, 0)) - shape * math.log1p(-tilt)
    # What remains is the integral of s^(shape − 1)·exp(−zs) from 0 to 1.
    front = shape * math.log(x) - math.lgamma(shape)
    if z < -50:
        return front - z - math.log(shape - z - 1 + 2 / z)
    total = term = 1 / shape
    count = 0
    while term > 1e-17 * total:
        count += 1
        term *= (z if z >= 0 else -z * (shape + count - 1) / count) / (shape + count)
        total += term
    return front - max(z, 0.0) + math.log(total)


@kernel
def _log_scaled_above(shape: float, x: float) -> float:
    """x + ln P(G > x) for a gamma G of scale 1; rounded up where the probability underflows."""
    above = gammaincc(shape, x, 0)
    if above > 1e-280:
        return x + math.log(above)
    return (shape - 1) * math.log(x) - math.lgamma(shape) - math.log1p(-max(shape - 1, 0.0) / x)


@kernel
def _poisson_from(count: float, mean: float) -> float:
    """P(N ≥ count)."""
    return math.exp(_log_below(count, mean, 0.0)) if count > 0 else 1.0


@kernel
def _part_moments(rows: Ints, parts: Floats, row: int, cap: float) -> tuple[float, float]:
    family, a, b, shift = parts[row, FAMILY], parts[row, A], parts[row, B], parts[row, SHIFT]
    _, mean, variance = cumulants(rows, parts, row, 0.0)
    room = cap - shift
    # The chance of passing the cap, and the parts of the first two moments that lie past it.
    if family == GAMMA and room > 0 and a < _GREATEST_SHAPE:
        past = gammaincc(a, room / b, 0)
        first = a * b * gammaincc(a + 1, room / b, 0)
        second = a * (a + 1) * b * b * gammaincc(a + 2, room / b, 0)
    elif family == POISSON and room > 0 and a < _GREATEST_SHAPE:
        count = float(math.floor(room))
        past, first = _poisson_from(count + 1, a), a * _poisson_from(count, a)
        second = a * a * _poisson_from(count - 1, a) + first
    else:
        return (mean, variance) if mean < cap else (cap, 0.0)
    lost = first - room * past
    variance += lost * (2 * (mean - shift) - lost) - (second - room * room * past)
    return min(mean - lost, cap), max(variance, 0.0)


@kernel
def _part_cgf(rows: Ints, parts: Floats, row: int, cap: float, t: float) -> float:
    family, a, b, shift = parts[row, FAMILY], parts[row, A], parts[row, B], parts[row, SHIFT]
    room = cap - shift
    if family == GAMMA and room > 0 and a < _GREATEST_SHAPE:
        past = _log_scaled_above(a, room / b) - room / b
        return _log_add(t * shift + _log_below(a, room / b, b * t), t * cap + past)
    if family == POISSON and room > 0 and a < _GREATEST_SHAPE:
        count, s = math.floor(room) + 1.0, min(t, _GREATEST_EXPONENT)
        within = s * shift + _log_scaled_above(count, a * math.exp(s)) - a + (t - s) * cap
        return _log_add(within, t * cap + _log_below(count, a, 0.0))
    if family == UNIFORM and room <= 0:
        return t * cap
    value, slope, _ = cumulants(rows, parts, row, t)
    if slope <= cap:
        return value
    low, high = 0.0, t
    for _ in range(40):
        middle = (low + high) / 2
        if cumulants(rows, parts, row, middle)[1] <= cap:
            low = middle
        else:
            high = middle
    return cumulants(rows, parts, row, low)[0] + (t - low) * cap


@kernel
def capped_cgf(first: Ints, parts: Floats, rows: Ints, law: int, cap: float, t: float) -> float:
    value = -math.inf
    for row in range(first[law], first[law + 1]):
        if parts[row, WEIGHT] > 0:
            own = _part_cgf(rows, parts, row, cap, t)
            value = _log_add(value, math.log(parts[row, WEIGHT]) + own)
    return value


@kernel
def fill_capped_moments(
    first: Ints, parts: Floats, rows: Ints, cap: float, mean: Floats, variance: Floats
) -> None:
    for law in range(len(mean)):
        mass = centre = squares = 0.0
        for row in range(first[law], first[law + 1]):
            weight = parts[row, WEIGHT]
            if weight > 0:
                own_mean, own_variance = _part_moments(rows, parts, row, cap)
                offset, share = own_mean - centre, weight / (mass + weight)
                squares += weight * own_variance + mass * share * offset**2
                mass, centre = mass + weight, centre + share * offset
        mean[law], variance[law] = centre, squares / mass
