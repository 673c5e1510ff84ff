"""Traffic that is slower or quicker by one factor throughout."""

from simroute.laws.scaling import scaled
from simroute.traffic.joint import Copula, Independent, Observed, Traffic


def stretched(traffic: Traffic, factor: float) -> Traffic:
    if factor == 1:
        return traffic
    if isinstance(traffic, Observed):
        return Observed(traffic.times * factor, traffic.names, traffic.probabilities)
    laws = scaled(traffic.laws, factor)
    return Copula(laws, traffic.loadings) if isinstance(traffic, Copula) else Independent(laws)
