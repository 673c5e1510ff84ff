from collections.abc import Iterator

from simroute.fleet import Call, Candidate

from ._dispatch import Rule


class MostReliable(Rule):
    """The vehicle with the greatest chance of meeting the target; of equals, the nearest."""

    def choose(self, call: Call, candidates: Iterator[Candidate]) -> Candidate:
        best = next(candidates)
        greatest = best.on_time()
        while greatest < 1 and (rival := next(candidates, None)):
            if (chance := rival.on_time()) > greatest:
                best, greatest = rival, chance
        return best
