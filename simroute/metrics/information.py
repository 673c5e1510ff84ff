"""What each kind of knowledge is worth: the best policy with it, against the best fixed route."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

from simroute.metrics.figures import Figures, Finite, TripFigures
from simroute.metrics.intervals import Interval
from simroute.metrics.sample import Sample

Knowledge = Literal["fixed", "budget", "next", "feed", "hindsight"]


class Worth(Figures):
    """Gains are over the first kind that the study has, which is the fixed route if it has one."""

    knowledge: Knowledge
    delay: float | None
    at_departure_only: bool
    policy: str
    on_time: float
    mean: float
    gain: float
    gain_ci: Interval | None
    exact_gain: Finite


class _Kind(NamedTuple):
    knowledge: Knowledge
    at_departure_only: bool = False
    delay: float | None = None

    @property
    def rank(self) -> tuple[int, bool, float]:
        """From knowing the least to knowing the most."""
        order = get_args(Knowledge).index(self.knowledge)
        return order, not self.at_departure_only, -(self.delay or 0)


def _kind_of(sample: Sample) -> _Kind:
    if sample.kind != "adaptive":
        return _Kind("fixed" if sample.kind == "fixed" else "hindsight")
    (sees, delay), once = sample.sight, any(o.assessment.looks_once for o in sample.outcomes)
    return (
        _Kind("budget") if sees == "past" else _Kind(sees, once, delay if sees == "feed" else None)
    )


def value_of_information(rows: Sequence[TripFigures], samples: Sequence[Sample]) -> list[Worth]:
    """Empty unless some policy has sight, and another knows something else."""
    rivals: dict[_Kind, list[Sample]] = {}
    for sample in (sample for sample in samples if not sample.hindsight):
        rivals.setdefault(_kind_of(sample), []).append(sample)
    if len(rivals) < 2 or all(sample.sight.sees == "past" for sample in samples):
        return []
    best = {kind: _best(rivals[kind]) for kind in sorted(rivals, key=lambda kind: kind.rank)}
    base, worths = next(iter(best.values())), []
    for kind, sample in best.items():
        (gain, gain_ci), lead = sample.paired_with(base), sample.lead_over(base)
        worth = Worth(
            **kind._asdict(),
            policy=sample.name,
            on_time=sample.share,
            mean=rows[sample.number].mean,
            gain=gain,
            gain_ci=gain_ci,
            exact_gain=lead.value if lead.is_exact and sample is not base else None,
        )
        worths.append(worth)
    return worths


def _best(rivals: list[Sample]) -> Sample:
    """An exact optimum is not to be beaten by luck."""
    optima = [own for own in rivals if own.yardstick and own.exact is not None]
    return max(optima or rivals, key=lambda own: own.best_known)
