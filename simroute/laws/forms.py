"""The sets of named parameters by which users may give each family."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from simroute.compiled import Floats
from simroute.errors import unknown
from simroute.laws import families
from simroute.laws.families import LawError, require
from simroute.laws.table import Laws


def _inverse(rate: Floats) -> Floats:
    require(rate > 0, "the rate is {}. Give a rate above 0, per second.", rate)
    return 1 / rate


def _uniform_from_moments(mean: Floats, sd: Floats) -> Laws:
    families.normal(mean, sd)  # checks the two numbers under their own names
    reach = np.sqrt(3) * sd
    require(mean >= reach * (1 - 1e-12), "a uniform with sd {} would go below 0. Lower it.", sd)
    return families.uniform(np.maximum(mean - reach, 0), mean + reach)


#: For each family, its forms in order of preference.
_FORMS: dict[str, dict[tuple[str, ...], Callable[..., Laws]]] = {
    "constant": {("value",): families.constant, ("mean",): lambda mean: families.gamma(mean, 0)},
    "normal": {("mean", "sd"): families.normal, ("mu", "sigma"): families.normal},
    "gamma": {
        ("shape", "scale"): families.gamma_from_shape,
        ("shape", "rate"): lambda shape, rate, shift=0: families.gamma_from_shape(
            shape, _inverse(rate), shift
        ),
        ("mean", "sd"): families.gamma,
    },
    "exponential": {
        ("rate",): lambda rate, shift=0: families.gamma_from_shape(1, _inverse(rate), shift),
        ("scale",): lambda scale, shift=0: families.gamma_from_shape(1, scale, shift),
        ("mean",): families.exponential,
    },
    "sum-of-exponentials": {
        ("means",): families.sum_of_exponentials,
        ("rates",): lambda rates, shift=0: families.sum_of_exponentials(_inverse(rates), shift),
    },
    "lognormal": {
        ("mu", "sigma"): families.lognormal_from_logs,
        ("mean", "sd"): families.lognormal,
    },
    "weibull": {("shape", "scale"): families.weibull_from_shape, ("mean", "sd"): families.weibull},
    "uniform": {("low", "high"): families.uniform, ("mean", "sd"): _uniform_from_moments},
    "poisson": {("mean",): families.poisson},
    "discrete": {("values", "probabilities"): families.discrete, ("values",): families.discrete},
    "histogram": {("edges", "counts"): families.histogram},
}
_SYNONYMS = {"empirical": "discrete", "hypoexponential": "sum-of-exponentials"}
_SHIFTED = ("gamma", "exponential", "sum-of-exponentials", "lognormal", "weibull")

PARAMETERS = sorted({"shift"}.union(*(form for forms in _FORMS.values() for form in forms)))
LIST_PARAMETERS = ("means", "rates", "values", "probabilities", "edges", "counts")


def family_named(name: str) -> str:
    folded = name.strip().lower().replace("_", "-").replace(" ", "-")
    if folded == "mixture":
        raise LawError(
            "write a mixture out in the law cell, "
            "such as 0.9 constant(value=30) + 0.1 gamma(mean=200, sd=50)."
        )
    if folded not in _FORMS and folded not in _SYNONYMS:
        raise LawError(unknown("law", name, [*_FORMS, *_SYNONYMS]))
    return _SYNONYMS.get(folded, folded)


def _form(family: str, given: Collection[str]) -> tuple[str, ...]:
    for form in _FORMS[family]:
        if all(name in given for name in form):
            return form
    choices = ", or ".join(" and ".join(form) for form in reversed(_FORMS[family]))
    raise LawError(f"a {family} law needs {choices}; it has {', '.join(given) or 'nothing'}.")


def check_spare(laws: Laws, spare: Mapping[str, Floats], what: str) -> None:
    """Refuse parameters that went unused, unless they are 0 or a mean or sd that agrees."""
    for name, stated in spare.items():
        if name not in ("mean", "sd"):
            require(stated == 0, f"{what} takes no {name}. Remove it.", stated)
        else:
            actual = getattr(laws, name)
            require(
                np.isnan(stated) | np.isclose(stated, actual, rtol=0.01, atol=0.05),
                f"the other columns make {name} {{}}, which its own cell contradicts. "
                f"Correct {name} or leave it empty.",
                actual,
            )


def build(family: str, given: Mapping[str, Floats]) -> Laws:
    """Laws of one family from named parameters. Any beyond the form in use must agree with it."""
    form = _form(family, given)
    arguments = [given[name] for name in form]
    spare = {name: values for name, values in given.items() if name not in form}
    if family in _SHIFTED and "shift" in spare:
        arguments.append(spare.pop("shift"))
    laws = _FORMS[family][form](*arguments)
    check_spare(laws, spare, f"a {family} law given by {' and '.join(form)}")
    return laws


def from_moments(family: str, mean: Floats, sd: Floats) -> Laws:
    """Laws of another family with the same means and, if it has two parameters, the same sds."""
    family = family_named(family)
    return build(
        family, {"mean": mean} if ("mean",) in _FORMS[family] else {"mean": mean, "sd": sd}
    )
