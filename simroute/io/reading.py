"""The options that say how files are read: one model for Python and for scenario files."""

from typing import Annotated

from pydantic import BaseModel, Field


class Reading(BaseModel):
    """`read_network`'s keywords, which are also keys of a scenario's [network]."""

    spread: Annotated[float, Field(ge=0)] | None = None
