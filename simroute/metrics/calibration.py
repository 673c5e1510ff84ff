"""What calibration found. Fields bear the names of their JSON keys."""

from simroute.metrics.figures import Figures


class FittedGroup(Figures):
    """How one type drives to one priority. The two scales are what the trial run added."""

    priority: str | None
    unit_type: str | None
    drives: int
    speed: float
    fixed_time: float
    trip_spread: dict[str, float]
    time_scale: float
    spread_scale: float


class FittedHospital(Figures):
    name: str
    share: float


class Calibration(Figures):
    calls: int
    drives_from_home: int
    class_factors: dict[str, float]
    hour_factors: list[float]
    groups: list[FittedGroup]
    hospitals: list[FittedHospital]
