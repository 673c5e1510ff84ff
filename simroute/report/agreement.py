"""In plain words: whether the model reproduces its log, and where it is off and by how much."""

from collections.abc import Iterable, Iterator, Sequence

from simroute.metrics.validation_figures import ANY_TYPE, AtHours, Comparison, Validation
from simroute.report.contest import Finding
from simroute.report.fleets.factors import AS_IT_IS, Grid
from simroute.report.misses import Gap, gap_of, gaps_of, leading_row, main_miss, telling_median
from simroute.report.wording import counted, listed, priority_text, seconds_text, station_text
from simroute.results.summary import FleetSummary
from simroute.units import duration_text

_MOST_NAMED, _FEWEST_CALLS = 3, 30
_THIRDS = {1: ["only"], 2: ["nearer", "farther"], 3: ["nearest", "middle", "farthest"]}
_ALL_ALIKE = (
    "The scenario has no [[fleet.types]], so any vehicle answers for any type, and all drive alike."
)
_ADVICE = (
    "To fit the model to the log, add a [calibration] section to the scenario. Give it a date, "
    'as in until = "YYYY-MM-DD", and the calls from then on are held out as a test.'
)


def _measure(name: str) -> str:
    return name.partition("_")[0]


def _amount(gap: Gap) -> str:
    if gap.name == "on_time":
        return f"{100 * abs(gap.excess):.1f} points"
    return f"{abs(gap.excess) / gap.observed:,.0%}" if gap.observed else seconds_text(gap.excess)


def _way(gap: Gap) -> str:
    up, down = ("high", "low") if gap.name == "on_time" else ("slow", "quick")
    return f"too {up if gap.excess > 0 else down}"


def _claim(gap: Gap, verb: str = "is") -> str:
    subject = "the share on time" if gap.name == "on_time" else _measure(gap.name)
    tail = " at the 90th percentile" * gap.name.endswith("p90")
    return f"{subject} {verb} {_amount(gap)} {_way(gap)}{tail}"


def _values(gap: Gap, row: Validation) -> str:
    if gap.name == "on_time":
        within = "in time" if row.target is None else f"within {duration_text(row.target)}"
        return f"{gap.simulated:.1%} {within} where {gap.observed:.1%} was observed"
    figure = "a median of " * gap.name.endswith("p50")  # The claim names any other.
    simulated, observed = seconds_text(gap.simulated), seconds_text(gap.observed)
    return f"{figure}{simulated} where {observed} was observed"


def _sentences(row: Validation) -> Iterator[str]:
    """One each for travel, response and the share on time."""
    for measure in ("travel", "response", "on"):
        if not (gaps := [gap for gap in gaps_of(row) if _measure(gap.name) == measure]):
            continue
        gap = max(gaps, key=lambda own: (own.is_miss, own.is_large))
        if gap.is_miss:
            claim = _claim(gap)
        elif gap.is_large:
            claim = f"{_claim(gap, 'looks')}, which may be chance"
        else:
            claim = f"{'the share on time' if gap.name == 'on_time' else measure} agrees"
        yield f"{claim.capitalize()}: {_values(gap, row)}."
    if not row.travel_calls:
        yield "The log has no departures, so travel cannot be compared."
    if row.unreached:
        yield f"No simulated unit came to {row.unreached:.1%} of them, which count as late."


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return listed([*names[:_MOST_NAMED], f"{more} more"] if more > 1 else names)


def _spans(blocks: Sequence[AtHours]) -> list[str]:
    """Neighbouring blocks as one."""
    starts, ends = {own.from_hour for own in blocks}, {own.to_hour for own in blocks}
    pairs = zip(sorted(starts - ends), sorted(ends - starts), strict=True)
    return [f"from {a:02}:00 to {b:02}:00" if b - a < 24 else "at all hours" for a, b in pairs]


def _local_misses(row: Validation) -> Iterator[tuple[str, str]]:
    """For each breakdown that has any: where in a few words, and a sentence."""
    name = telling_median(row)

    def missed(groups: Sequence[Comparison]) -> Iterator[tuple[str, list[int]]]:
        """For each way of being off: by how much, and in which groups, the worst first."""
        gaps = {at: gap for at, own in enumerate(groups) if (gap := gap_of(own, name))}
        worst = sorted((at for at in gaps if gaps[at].is_miss), key=lambda at: -gaps[at].size)
        for way in dict.fromkeys(_way(gaps[at]) for at in worst if len(groups) > 1):
            own = [at for at in worst if _way(gaps[at]) == way]
            amounts = dict.fromkeys(_amount(gaps[at]) for at in (own[-1], own[0]))
            yield f"{way} by {' to '.join(amounts)}", own

    def thirds(own: list[int]) -> str:
        if len(own) == len(row.by_distance):
            return f"at every distance, and most for the {names[own[0]]} calls"
        return f"for the {listed([names[at] for at in sorted(own)])} calls"

    def stations(own: list[int]) -> str:
        worst = [station_text(row.by_station[at].station) for at in own]
        if len(own) <= _MOST_NAMED + 1:
            return f"around {listed(worst)}"
        most = listed(worst[:_MOST_NAMED])
        return f"around {len(own)} of {len(row.by_station)} stations (most around {most})"

    def hours(own: list[int]) -> str:
        return _some(_spans([row.by_hour[at] for at in own]))

    names = _THIRDS[len(row.by_distance)]
    for briefly, breakdown, groups, where in (
        ("at some distances", "distance from a station", row.by_distance, thirds),
        ("at some hours", "hour", row.by_hour, hours),
        ("in some places", "place", row.by_station, stations),
    ):
        if parts := [f"{how} {where(own)}" for how, own in missed(groups)]:
            yield briefly, f"By {breakdown}, {_measure(name)} is {', and '.join(parts)}."


def _other_rows(kind: str, rows: dict[str, list[Validation]]) -> list[str]:
    """The few of each kind that are off for the most calls."""
    found = [
        (row, name, gap) for name, own in rows.items() for row in own if (gap := main_miss(row))
    ]
    claims = dict[str, str]()
    for row, name, gap in sorted(found, key=lambda own: -own[0].calls):
        among = f" on {priority_text(row.priority)}" * (len(rows[name]) > 1)
        claims.setdefault(name, f"for {name}{among}, {_claim(gap)}")
    named = list(claims.values())[:_MOST_NAMED]
    more = len(claims) - len(named)
    rest = f" It is off for {more} more, of {len(rows)} in all." * bool(more)
    return [f"By {kind}: {'; '.join(named)}.{rest}"] * bool(named)


def _headline(
    lead: Validation, subject: str, others: Sequence[Validation], local: Iterable[str]
) -> str:
    if miss := main_miss(lead):
        return f"The model does not reproduce {subject}: {_claim(miss)}."
    if lead.calls < _FEWEST_CALLS:
        few = f"{counted(lead.calls, 'call')} {'are' if lead.calls > 1 else 'is'} too few"
        return f"{few} to tell whether the model reproduces {subject}."
    claim = f"The model reproduces {subject}"
    if any(gap.is_large for gap in gaps_of(lead)):
        claim = f"As far as {lead.calls:,} calls can tell, the model reproduces {subject}"
    off = [row for row in others if main_miss(row)]
    if priorities := [row.priority for row in off if row.unit_type == lead.unit_type]:
        return f"{claim} for {priority_text(lead.priority)}, but is off for {_some(priorities)}."
    if where := [*local, *["for some types of unit"] * bool(off)]:
        return f"{claim} as a whole, but is off {listed(where)}."
    return f"{claim}."


def _fitting(summary: FleetSummary, lead: Validation, is_off: bool) -> str:
    if not summary.calibration:
        return f"Nothing was fitted to this log.{f' {_ADVICE}' * is_off}"
    if lead.period == "fit":
        return (
            "Agreement with the calls that the model was fitted to is no test. To hold later calls "
            "out as one, set until under [calibration] to a date within the log."
        )
    if all(row.period == "check" for row in summary.validation):
        return "The model was fitted to calls of the warm-up, which are not compared."
    if miss := main_miss(leading_row(summary.validation, "fit")):
        return f"The model is off even in the fitted period, where {_claim(miss)}."
    return "The fitted period shows no miss on such calls, but agreement there is no test."


def agreement_of(summary: FleetSummary) -> Finding:
    rows, lead = summary.validation, leading_row(summary.validation)
    subject, which = "the log", ""
    if summary.calibration:
        which = "held-out" if lead.period == "check" else "fitted"
        subject = f"the {which} period"
    others = [row for row in rows if row.period == lead.period and row is not lead]
    priorities = {row.priority: [row] for row in others if row.unit_type == lead.unit_type}
    types = dict[str, list[Validation]]()
    for row in (row for row in others if row.unit_type != lead.unit_type):
        types.setdefault(row.unit_type, []).append(row)

    calls = counted(lead.calls, f"{which} call".strip())
    calls += f" of {priority_text(lead.priority)}" * bool(priorities)
    unit = "unit" if lead.unit_type == ANY_TYPE else lead.unit_type
    first = Grid(summary.policies).name(summary.policies[0])
    fleet = ", with the fleet as it is" if first == AS_IT_IS else f", simulated as “{first}”"
    fleet *= len(summary.policies) > 1
    scope = f"This compares the first {unit} to arrive at {calls}{fleet}."
    local = dict(_local_misses(lead))
    by_type = _other_rows("type of unit", types)
    by_type += [_ALL_ALIKE] * bool(by_type and not summary.policies[0].by_type)
    elsewhere = _other_rows("priority", priorities) + by_type
    is_off = bool(main_miss(lead) or local or elsewhere)
    paragraphs = (
        [scope, *_sentences(lead)],
        local.values(),
        elsewhere,
        [_fitting(summary, lead, is_off)],
    )
    headline = _headline(lead, subject, others, local)
    return Finding(headline, [" ".join(own) for own in paragraphs if own])
