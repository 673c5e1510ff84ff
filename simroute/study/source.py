"""Where a study came from."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple


class Source(NamedTuple):
    scenario: Mapping[str, Any]
    """Its keys or arguments, with the defaults filled in."""
    inputs: Mapping[Any, str]
    """The SHA-256 of each data file, by path."""
    plugins: Sequence[Path] = ()
    file: Path | None = None
    """The scenario's own file. It counts by what it says, so its comments may change."""
    policies: Sequence[object] = ()
    """As they were given: specs, or objects, which count by their code and their state."""


_network_source: ContextVar[Source | None] = ContextVar("network_source", default=None)


@contextmanager
def network_read_from(arguments: Mapping[str, Any], inputs: Mapping[Any, str]) -> Iterator[None]:
    """Tell a comparison made inside where its network came from, which a network does not know."""
    token = _network_source.set(Source(arguments, inputs))
    try:
        yield
    finally:
        _network_source.reset(token)


def network_source() -> Source:
    return _network_source.get() or Source({}, {})
