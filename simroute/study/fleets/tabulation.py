"""From a fleet study's chunks to its summary."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from simroute.engine.live_conditions import LiveConditions
from simroute.engine.sight import sees_future, sight_of
from simroute.engine.world import World
from simroute.fleet.model import Log, Service, Stations
from simroute.fleet.replication import Option
from simroute.metrics.assessment import (
    FIRST_ROUTE_ONLY,
    HINDSIGHT,
    HOUR_OF_DEPARTURE,
    LOOKS_ONCE,
    SEES_FUTURE,
    WITHOUT_SIGHT,
    advice_on_dependence,
    broken_assumptions,
    looks_once,
    void_bound,
)
from simroute.metrics.effects import effect_of
from simroute.metrics.fleet_collector import collect_fleet
from simroute.metrics.fleet_figures import FleetFigures, Hospital, Sizing, Station
from simroute.metrics.fleet_tally import Tally
from simroute.metrics.standings import add_fleet_standings
from simroute.network import Network
from simroute.notices import Kind, Notice, as_notice
from simroute.report.fleets.factors import AS_IT_IS, Grid
from simroute.report.fleets.finding import row_of
from simroute.report.wording import vehicles_text
from simroute.results.fleet import REPLAYED_SECONDS
from simroute.results.summary import FORMAT_VERSION, FleetSummary
from simroute.running.runner import Runner
from simroute.study.fleets.design import FleetDesign
from simroute.study.fleets.frames import FrameWriter
from simroute.study.fleets.jobs import tallies_of
from simroute.study.fleets.validation import validate
from simroute.study.geography import credit_for, is_geographic, keep_streets, positions
from simroute.study.jams import jams_between
from simroute.study.setting import described
from simroute.traffic.joint import share_scenarios


def _names(options: Sequence[Option], rostered: int) -> list[str]:
    """Each by whatever tells the options apart, after its what-if or else its routing."""
    as_it_is = [option for option in options if not option.what_if]
    routings, rules, fleets, moving = ({own[part] for own in as_it_is} for part in range(4))
    compares_changes, names = len(as_it_is) < len(options), []
    for option in options:
        size = vehicles_text(sum(option.allocation) + rostered)
        is_todays = compares_changes and option.allocation == options[0].allocation
        parts = [option.what_if] if option.what_if else [AS_IT_IS] * is_todays
        parts += [option.routing] * (len(routings) > 1 or not compares_changes)
        parts += [option.dispatch] * (len(rules) > 1)
        parts += [option.redeploy] * (len(moving) > 1)
        parts += [size] * (len(fleets) > 1 and not option.what_if)
        names.append(", ".join(parts))
    return [
        name + f" {list(option.allocation)}" * (names.count(name) > 1)
        for name, option in zip(names, options, strict=True)
    ]


def _add_effects(
    study: FleetDesign,
    options: Sequence[Option],
    rows: Sequence[FleetFigures],
    tallies: Sequence[Tally],
) -> None:
    usual = study.service.stations
    for option, row, tally in zip(options, rows, tallies, strict=True):
        if option.what_if:
            service, _, changes = study.what_if(option.what_if)
            at = options.index(option._replace(allocation=options[0].allocation, what_if=""))
            row.effect = effect_of(tally, tallies[at], rows[at].policy, list(changes), service)
            sites = zip(service.stations.names, service.stations.nodes.tolist(), strict=True)
            known = set(zip(usual.names, usual.nodes.tolist(), strict=True))
            row.new_stations = _stations(service, dict(own for own in sites if own not in known))


def _add_notes(row: FleetFigures, tally: Tally, policy: object, service: Service) -> None:
    town = service.town
    world, belief, sight = town.network.traffic, town.forecast, sight_of(policy)
    broken = broken_assumptions(policy, world, town.conditions, belief)
    broken += [HOUR_OF_DEPARTURE] * town.conditions.profile.changes
    if any(
        own.trip_spread for each in service.priorities for own in each.by_type or [each.handling]
    ):
        broken.append("it leaves out the spread of the whole drive")
    if sight.sees != "past":
        broken.append(WITHOUT_SIGHT)
    elif tally.left_first_route.any():
        broken.append(FIRST_ROUTE_ONLY)
    row.bound_valid = None if row.late_bound is None else not broken
    row.hindsight = share_scenarios(world, belief.traffic) if tally.learnt.any() else None
    advice = advice_on_dependence(policy, world, belief)
    notes = [void_bound(broken, advice)] if row.bound_valid is False else []
    if refused := int(tally.refused.sum()):
        text = f"It found no route for {refused:,} dispatches, which took the least mean."
        notes.append(Notice(text, Kind.REFUSED))
    notes += [SEES_FUTURE] * sees_future(policy) + [HINDSIGHT] * bool(row.hindsight)
    notes += [LOOKS_ONCE] * (sight.sees == "next" and looks_once(policy, sight))
    row.notes, row.note_kinds = list(map(str, notes)), [note.kind for note in notes]


def _warnings(summary: FleetSummary) -> Iterator[Notice]:
    if not summary.policies[0].calls:
        yield Notice("No call came after the warm-up. Simulate for longer.", Kind.PRECISION)
    if summary.replications == 1:
        text = "One replication gives no intervals. Ask for more, such as 20."
        yield Notice(text, Kind.PRECISION)
    grid = Grid(summary.policies)
    for row in (row for row in summary.policies if not row.stable):
        cause = "No vehicle is on duty while the calls come"
        if row.load is not None:
            cause = f"The calls bring {row.load:.0%} of the work that it has time for"
        yield Notice(
            f"{grid.name(row)}: the fleet is overloaded and its queue is not stable. {cause}, so "
            "its figures would get worse in a longer run. Add vehicles.",
            Kind.OVERLOAD,
        )
    for found in (found for found in summary.sizing if found.vehicles is None):
        largest = found.confirmations[-1]
        way = grid.way(row_of(summary, found, largest.allocation))
        yield Notice(
            f"{f'With {way}, no' if way else 'No'} fleet of up to {largest.vehicles} vehicles is "
            f"shown to meet the standard; that many reach {largest.share or 0:.1%}. "
            "Add stations, allow more vehicles or replications, or ease the standard.",
            Kind.SIZING,
        )


def _sites(network: Network, nodes: Sequence[int]) -> list[dict[str, Any]]:
    return positions(network, np.array(nodes, dtype=np.int64)).to_dict("records")


def _by_name(sites: Stations) -> dict[str, int]:
    return dict(zip(sites.names, sites.nodes.tolist(), strict=True))


def _stations(service: Service, nodes: Mapping[str, int]) -> list[Station]:
    sites = zip(nodes, _sites(service.town.network, list(nodes.values())), strict=True)
    return [Station(name=name, **site) for name, site in sites]


def _hospitals(service: Service) -> list[Hospital]:
    sites = zip_longest(service.hospital_names, _sites(service.town.network, service.hospitals))
    return [Hospital(name=name, **site) for name, site in sites]


def tabulate_fleet(
    study: FleetDesign, options: Sequence[Option], sizing: list[Sizing], runner: Runner
) -> FleetSummary:
    """Keep the frames, and return the summary."""
    service, town = study.service, study.service.town
    network, names = town.network, _names(options, len(service.rostered))
    writer, rows = FrameWriter(study, runner, names), []
    conditions, belief = town.conditions, town.forecast
    tallies = [tallies_of(runner, option, range(study.replications)) for option in options]
    for number, (name, option, tally) in enumerate(zip(names, options, tallies, strict=True)):
        rows.append(row := collect_fleet(name, option, tally, tallies[0], study.service_in(option)))
        writer.keep(number, option, row)
        _add_notes(row, tally, study.policies[option.routing], service)
    _add_effects(study, options, rows, tallies)
    add_fleet_standings(rows, tallies)
    keep_streets(runner, network, writer.driven, service.stations.nodes)
    if not conditions.are_steady:
        live = LiveConditions(World(network, study.seed, conditions).start_at(town.zero), 0)
        start = service.window[0]
        runner.keep("jams", jams_between(live, start, start + REPLAYED_SECONDS, 0))
    summary = FleetSummary(
        format_version=FORMAT_VERSION,
        kind="fleet",
        title=study.title,
        seed=study.seed,
        **described(network.traffic, conditions, belief),
        geographic=is_geographic(network),
        credit=credit_for(network),
        replications=study.replications,
        demand="log" if isinstance(service.demand, Log) else "poisson",
        window=service.window,
        warm_up=service.window[0]
        - (service.demand.times[0] if isinstance(service.demand, Log) else 0),
        travel=town.travel,
        stations=_stations(service, _by_name(service.stations)),
        hospitals=_hospitals(service),
        posts=_stations(service, _by_name(service.posts)) if service.posts else [],
        policies=rows,
        standard=study.standard,
        sizing=sizing,
    )
    if study.calibrated:
        summary.calibration, files = study.calibrated
        runner.keep("texts", pa.table({"file": list(files), "text": list(files.values())}))
    if validation := validate(study, options[0], runner):
        summary.validation = validation
    text = "Every replication drives the same recorded days, so the intervals hold for those only."
    recorded = [Notice(text, Kind.PRECISION)] * bool(conditions.recording)
    # What the study says of speeds takes the place of what its network said.
    outdated = {Kind.SPEEDS} & {as_notice(own).kind for own in study.warnings}
    of_network = [own for own in network.warnings if as_notice(own).kind not in outdated]
    summary.set_warnings([*of_network, *study.warnings, *recorded, *_warnings(summary)])
    return summary
