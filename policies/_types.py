"""Types and words that several policies share."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

Route = NDArray[np.int64]
Step = Annotated[float, Field(ge=1e-6)] | None
BusyFraction = Annotated[float, Field(ge=0, lt=1)] | None
Megabytes = Annotated[float, Field(gt=0)]

STOPPED = "The route is not proven best; the gap says how far off it can be."
