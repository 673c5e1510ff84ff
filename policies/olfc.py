from typing import Literal

from .chernoff import Chernoff


class Olfc(Chernoff):
    """Open-loop feedback control: the least Chernoff bound, again at every node."""

    loop: Literal["open", "closed"] = "closed"
