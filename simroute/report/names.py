"""The plots and files that reports consist of. A plot NAME is drawn by ``plot_NAME``."""

#: Those of simulated against observed, which stand beside the report's opening.
VALIDATION_PLOTS = tuple(
    f"validation_{name}"
    for name in ("check", "fit", "by_priority", "by_distance", "by_hour", "by_station")
)
#: A study has `who_gains` for each of its first what-ifs, with their number after the name.
WHO_GAINS = tuple(f"who_gains_{number}" for number in range(1, 25))
#: Those that stand beside the tables of what-ifs.
WHAT_IF_PLOTS = ("effects", *WHO_GAINS)
#: Those that follow the finding of a study of trips.
OPENING_PLOTS = ("on_time", "routes")
#: For each kind of study, in the order of the page: each plot's name, and its module in `plots`.
PLOTS = {
    "trips": {
        "value_of_information": "comparison",
        "on_time": "comparison",
        "differences": "comparison",
        "on_time_by_deadline": "deadline_sweep",
        "value_of_adapting": "deadline_sweep",
        "arrival_times": "one_case",
        "routes": "one_case",
        "decision_map": "decision_map",
        "price_of_belief": "sampled_risk",
        "gap_by_samples": "sampled_risk",
        "value_of_learning": "sampled_risk",
        "shortfall": "comparison",
        "bounds": "comparison",
        "promises": "promises",
        "tightness_by_deadline": "deadline_sweep",
        "decision_time": "comparison",
    },
    "fleet": {
        **dict.fromkeys(VALIDATION_PLOTS, "validation"),
        "effects": "what_ifs",
        "who_gains": "what_ifs",
        "on_time": "comparison",
        "differences": "comparison",
        "fleet_size": "fleet",
        "response_times": "fleet",
        "coverage": "fleet",
        "late_calls": "fleet",
        "on_time_by_hour": "fleet",
    },
}
FORMATS = ("png", "svg", "pdf")
PAGE, MARKDOWN, LATEX, ROUTES = "report.html", "summary.md", "summary.tex", "routes.geojson"

_PLOT_FILES = {*PLOTS["trips"], *PLOTS["fleet"], *WHO_GAINS} - {"who_gains"}
FILE_NAMES = (
    *(PAGE, MARKDOWN, LATEX, ROUTES),
    *{f"{name}.{suffix}" for name in _PLOT_FILES for suffix in FORMATS},
)
