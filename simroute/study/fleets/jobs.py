"""A fleet study's jobs: one for each replication of each option."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from simroute.fleet.replication import Option
from simroute.metrics.fleet_tally import Tally, stacked
from simroute.running.jobs import Job
from simroute.running.runner import Runner

#: The search for a fleet has replications of its own, so that all others are fresh to it.
FIRST_OF_SEARCH = 1_000_000


class Replicating(NamedTuple):
    option: Option
    number: int


def _key(option: Option, number: int) -> str:
    """Stored folders know an option without its later fields, so those count only where set."""
    defaults, fields = Option._field_defaults, option._asdict()
    later = [(name, fields[name]) for name in defaults if fields[name] != defaults[name]]
    return repr((option.routing, option.dispatch, option.allocation, number, *later))


def jobs_of(options: Iterable[Option], numbers: range) -> Iterator[Job]:
    """Every option begins before any goes on, so that a refusal comes early."""
    for number in numbers:
        for option in options:
            activity = "Simulating" if number < FIRST_OF_SEARCH else "Sizing"
            label = f"{activity} {option.routing}, {sum(option.allocation)} vehicles"
            yield Job(_key(option, number), Replicating(option, number), label=label)


def tallies_of(runner: Runner, option: Option, numbers: range) -> Tally:
    return stacked([runner.result(job).facts for job in jobs_of([option], numbers)])
