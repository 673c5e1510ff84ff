"""How much input is accepted: far more than a city needs, and less than would swamp a computer."""

from simroute.errors import InputError

MOST_BYTES = 2_000_000_000
MOST_ROWS = 50_000_000
MOST_CELLS = 500_000_000
MOST_EDGES = 20_000_000


def too_large(name: str, *, decompressed: bool = False) -> InputError:
    return InputError(
        f"{name} is larger than the limit of {MOST_BYTES / 1e9:g} GB"
        f"{' once decompressed' * decompressed}. Cut it down to the area and period that you study."
    )


def check_count(name: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"{name} has more than the limit of {most:,} {what}. "
            "Cut it down to the area and period that you study."
        )
