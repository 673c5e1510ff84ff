"""The results of a comparison or a study."""

import copy
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from simroute.study import folder


def featured_case(summary: dict[str, Any]) -> dict[str, Any]:
    """The case that plots of a single trip show: the first pair at the middle deadline."""
    return summary["cases"][len(summary["deadlines"]) // 2]


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if key.endswith("_ci"):
            flat[key[:-2] + "low"], flat[key[:-2] + "high"] = value or (float("nan"),) * 2
        elif key == "notes":
            flat[key] = " ".join(value)
        elif key != "details":
            flat[key] = float("nan") if value is None else value
    return flat


def _frame(groups: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(
        {key: value for key, value in group.items() if key != "policies"} | _flat(row)
        for group in groups
        for row in group["policies"]
    )


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What `compare`, `run` and `load_results` return.

    In the frames, an interval such as ``on_time_ci`` is the two columns ``on_time_low`` and
    ``on_time_high``. Probabilities are shares and times are seconds.

    Attributes
    ----------
    trips
        One row per case, policy and trip.
    routes
        One row per distinct route that a policy drove in a case.
    """

    _summary: dict[str, Any]
    trips: pd.DataFrame
    routes: pd.DataFrame
    _streets: pd.DataFrame | None = None

    def __repr__(self) -> str:
        shown = ["on_time", "exact_on_time", "late_bound", "mean", "diff", "verdict"]
        return self.policies[shown].to_string(na_rep="", float_format="{:.4f}".format)

    @property
    def policies(self) -> pd.DataFrame:
        """One row per policy, over all cases."""
        return _frame([{"policies": self._summary["policies"]}]).set_index("policy")

    @property
    def deadlines(self) -> pd.DataFrame:
        """One row per deadline and policy, over all pairs."""
        return _frame(self._summary["deadlines"])

    @property
    def cases(self) -> pd.DataFrame:
        """One row per pair, deadline and policy."""
        return _frame(self._summary["cases"])

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return copy.deepcopy(self._summary)

    def save(self, directory: str | PathLike[str]) -> None:
        """Write a results folder, replacing earlier results there. `save_plots` adds the plots."""
        frames = {"trips": self.trips, "routes": self.routes, "streets": self._streets}
        folder.write(Path(directory), self._summary, frames, self.cases)


def load_results(directory: str | PathLike[str]) -> Results:
    """Open a results folder."""
    summary, frames = folder.read(Path(directory))
    return Results(summary, frames["trips"], frames["routes"], frames.get("streets"))


def summary_of(results: Results) -> dict[str, Any]:
    return results._summary


def streets_of(results: Results) -> pd.DataFrame | None:
    return results._streets
