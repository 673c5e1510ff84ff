"""The finding in plain words, and what a study of trips adds to the contest of its policies."""

from collections.abc import Iterator

from simroute.metrics.standings import competes, is_optimum, leader, sees_as_much
from simroute.report import wording
from simroute.report.contest import Finding, ceilings, contest, lead_over, named, share_text
from simroute.report.fleets.finding import fleet_finding
from simroute.results.summary import Summary, TripsSummary


def _optimum(summary: TripsSummary) -> Iterator[str]:
    best = leader(rows := summary.policies)
    if best is not None and is_optimum(best):
        alike = " that sees no more" * any(row.sees != "past" for row in rows)
        words = f"No policy{alike} can do better in this traffic than {named([best])}"
        others = not alike and sum(map(competes, rows)) > 1
        words += ", so its lead over another is the distance from the optimum" * others
        if blind := [row for row in rows if is_optimum(row) and not sees_as_much(row, best)]:
            share = share_text(blind[0].best_known)
            words += f". Without sight, none can beat {named(blind[:1])}, at {share}"
        yield f"{words}."
    elif best is not None and any(is_optimum(row) and sees_as_much(row, best) for row in rows):
        yield "A fixed route beats the computed optimum, whose grid is too coarse. Lower its step."
    elif summary.surprises:
        yield f"Under {summary.surprises} the optimum cannot be computed."
    elif (
        summary.world != "independent edges"
        or summary.belief
        or any(row.shortfall is not None and not any(map(is_optimum, rows)) for row in rows)
    ):
        yield (
            "The distance from the optimum is not known: that can be computed only for "
            "independent travel times whose distributions the policy is told."
        )
    else:
        name = "optimal:sees=next" if best is not None and best.sees == "next" else "optimal"
        yield f"The distance from the optimum is not known. Add the policy “{name}” to measure it."
    if gaps := [row.risk_gap for row in rows if row.risk_gap is not None]:
        yield (
            "This ranks by arriving on time. By each one's own measure of risk, the bounded routes "
            f"are at most {max(gaps):.1%} from the best; the table of true risk has each."
        )


def _worth_of_knowledge(summary: TripsSummary) -> Iterator[str]:
    if not summary.information:
        return
    base, *others = summary.information
    gains, unsure = [], []
    for worth in others:
        gain = worth.gain if worth.exact_gain is None else worth.exact_gain
        verb = "loses" if round(100 * gain, 2) < 0 else "gains"
        gains.append(f"{wording.knowledge_text(worth)} {verb} {100 * abs(gain):.2f}")
        if worth.exact_gain is None and worth.gain_ci and worth.gain_ci[0] <= 0 <= worth.gain_ci[1]:
            unsure.append(wording.knowledge_text(worth))
    gains[0] += " points"
    doubt = f" For {wording.listed(unsure)}, that may be chance." * bool(unsure)
    yield f"Against {wording.knowledge_text(base)}, {wording.listed(gains)}.{doubt}"


def _gain_of_sight(summary: TripsSummary) -> Finding | None:
    """What sight is worth, if a policy that has it clearly beats all the others."""
    rows, best = {row.policy: row for row in summary.policies}, leader(summary.policies)
    rivals = [row for row in summary.policies if competes(row) and row is not best]
    if best is None or best.sees == "past" or not all(lead_over(best, r).clear for r in rivals):
        return None
    for worth in (own for own in summary.information[1:] if own.policy == best.policy):
        least = rows[summary.information[0].policy]
        headline = (
            f"{wording.knowledge_text(worth).capitalize()} lifts the share of trips on time "
            f"from {share_text(least.best_known)} to {share_text(best.best_known)}."
        )
        caveat = "Read its lead as an upper limit, since it can loop back for a fresh draw."
        return Finding(headline, [caveat] if best.returns else [])
    return None


def _of_trips(summary: TripsSummary) -> Finding:
    rows, cases = summary.policies, len(summary.cases)
    headline, details = contest(rows, "trips")
    if gain := _gain_of_sight(summary):
        headline, details = gain.headline, [" ".join([*details, *gain.details])]
    details[:0] = _worth_of_knowledge(summary)
    if cases > 1:
        details.append(f"These are means over {cases:,} cases; on one case the order may differ.")
    best, upsets = leader(rows), []
    for group in summary.deadlines if best and len(summary.deadlines) > 1 else ():
        own, there = group.policies, leader(group.policies)
        if best and there and lead_over(there, own[rows.index(best)]).clear:
            when = wording.deadline_text(group.deadline, summary.deadline_unit)
            upsets.append(f"{named([there])} at {when}")
    if upsets:
        details.append(f"At some deadlines another does clearly better: {wording.listed(upsets)}.")
    return Finding(headline, [*details, *_optimum(summary), *ceilings(rows)])


def finding_of(summary: Summary) -> Finding:
    return fleet_finding(summary) if summary.kind == "fleet" else _of_trips(summary)
