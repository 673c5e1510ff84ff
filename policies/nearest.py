from collections.abc import Iterator

from simroute.fleet import Call, Candidate

from ._dispatch import Rule


class Nearest(Rule):
    """The vehicle with the least mean time to the call."""

    def choose(self, call: Call, candidates: Iterator[Candidate]) -> Candidate:
        return next(candidates)
