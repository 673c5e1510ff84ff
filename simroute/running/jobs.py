"""What the runner needs of any kind of study: jobs, and something that performs them."""

from collections.abc import Callable, Hashable
from typing import Any, ClassVar, NamedTuple, Protocol

from simroute.errors import InputError
from simroute.running.chunks import Chunk


class WorkerError(InputError):
    """The workers cannot do the study, through no fault of its own."""


class Job(NamedTuple):
    """A piece of work whose result depends on nothing but the study and `task`."""

    name: str
    """Unique in the study, and the same in every run of it."""
    task: Any
    """What the study's performer is handed. It is pickled, so it should be small."""
    group: Hashable = None
    """Jobs of one group share work that a worker keeps, so they go to one worker if they can."""
    size: int = 1
    label: str = "Running"
    """For the progress bar, as is `size`."""


class Work(Protocol):
    """A study, as it is sent to workers."""

    unit: ClassVar[str]
    """What the jobs' sizes count, such as "trips"."""

    def performer(self) -> Callable[[Any], Chunk]:
        """What does the jobs' tasks. It is made once in each worker."""
