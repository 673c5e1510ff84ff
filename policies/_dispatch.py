"""What the dispatch rules share."""

from typing import Literal

from simroute import InputError


class Rule:
    """With ``sees="feed"``, the candidates are timed by the traffic of `delay` ago."""

    sees: str = "past"
    delay: float | str = 0

    def __init__(self, sees: Literal["past", "feed"] = "past", delay: float | str = 0) -> None:
        # Without a feed it holds nothing, which is how stored results know it.
        if sees != "past":
            self.sees, self.delay = sees, delay
        elif delay:
            raise InputError("delay goes with sees=feed. Add that.")
