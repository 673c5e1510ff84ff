"""The results of a fleet study."""

import pandas as pd

from simroute.errors import InputError, unknown
from simroute.study.results import BaseResults, flat


class FleetResults(BaseResults, kind="fleet"):
    """What `run` and `load_results` return for a fleet.

    ``policy`` names one combination of routing, dispatch and fleet. An interval such as
    ``on_time_ci`` is the two columns ``on_time_low`` and ``on_time_high``. Times are seconds.
    """

    _FRAMES = ("calls", "dispatches", "vehicles", "coverage", "responses", "moves")
    _OPTIONAL, _SHEETS = ("streets",), ("calls", "dispatches")

    def __repr__(self) -> str:
        shown = ["on_time", "mean", "p90", "utilisation", "diff", "verdict"]
        return self.policies[shown].to_string(na_rep="", float_format="{:.4f}".format)

    @property
    def calls(self) -> pd.DataFrame:
        """One row per policy, replication and call; those of the warm-up are not `counted`."""
        return self._frame("calls")

    @property
    def dispatches(self) -> pd.DataFrame:
        """One row for each time that a vehicle was sent, whether it arrived or was diverted."""
        return self._frame("dispatches")

    @property
    def coverage(self) -> pd.DataFrame:
        """One row per policy and node that called."""
        return self._frame("coverage")

    def _overview(self) -> pd.DataFrame:
        rows = super()._overview()
        return rows.assign(allocation=[" ".join(map(str, own)) for own in rows["allocation"]])

    def by(self, what: str) -> pd.DataFrame:
        """Each policy's figures by "priority", "hour", "area", "stage", "vehicle" or "promise"."""
        rows = self._summary["policies"]
        if f"by_{what}" not in rows[0]:
            kinds = [key.removeprefix("by_") for key in rows[0] if key.startswith("by_")]
            raise InputError(unknown("breakdown", what, kinds))
        return pd.DataFrame(
            {"policy": row["policy"]} | flat(group) for row in rows for group in row[f"by_{what}"]
        )
