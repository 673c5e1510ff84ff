"""Chen, Sim and Sun's Tables 4 and 5 beside our own: ``python -m benchmarks.robust_tables``."""

from collections.abc import Iterator

from benchmarks.measuring import agree, print_table
from simroute import laws
from simroute.optimize.robust import Project

#: The grid's height and width, and the paper's robust cost.
TABLE_4 = ((6, 4, 759.62), (8, 3, 485.07), (10, 3, 520.41), (12, 3, 566.46), (14, 3, 611.2))
#: The budget, and the paper's cost and share late.
TABLE_5 = (
    (0, 0, 0.9821),
    (1.199, 125.90, 0.3395),
    (1.681, 202.12, 0.0721),
    (2.052, 267.65, 0.0262),
    (2.366, 325.12, 0.0091),
    (2.643, 382.63, 0.0043),
    (2.893, 444.25, 0.0018),
    (3.338, 560.57, 0.0002),
)
#: The number of samples, and the paper's cost and share late.
_SAMPLED = (
    (100, 311.11, 0.0588),
    (200, 283.33, 0.0642),
    (500, 313.89, 0.0405),
    (1000, 425.00, 0.0063),
    (1000, 331.48, 0.0275),
    (2000, 377.78, 0.0068),
    (5000, 416.67, 0.005),
    (10_000, 488.89, 0.0018),
)
_TESTS = 500_000


def grid_project(height: int, width: int) -> Project:
    """The paper's project: every path has the deadline as its mean."""
    nodes = range(height * width)
    arcs = [(node, node + 1) for node in nodes if (node + 1) % width]
    arcs += [(node, node + width) for node in nodes[:-width]]
    duration = laws.discrete([100 - 25 / 9, 125], [0.9, 0.1])
    return Project(arcs, duration, 100 * (height + width - 2), most=25)


def _table_4() -> Iterator[list[str]]:
    for height, width, published in TABLE_4:
        project = grid_project(height, width)
        robust = project.robust(0.01)
        agree(f"the {height} × {width} grid", abs(robust.cost - published) <= 0.05)
        others = project.standard_deviation(0.01).cost, project.worst_case().cost
        costs = (f"{cost:.2f}" for cost in (published, robust.cost, *others))
        yield [f"{height} × {width}", *costs, f"{project.late_share(robust.resources, _TESTS):.6f}"]


def _table_5() -> Iterator[list[str]]:
    project = grid_project(6, 4)
    for budget, cost, late in TABLE_5:
        ours = project.robust(budget=budget)
        agree(f"the budget {budget}", abs(ours.cost - cost) <= 0.15)
        shares = late, project.late_share(ours.resources, _TESTS), ours.late_bound
        yield [str(budget), f"{cost:.2f}", f"{ours.cost:.2f}", *(f"{s:.4f}" for s in shares)]


def _sampling() -> Iterator[list[str]]:
    project = grid_project(6, 4)
    for seed, (samples, cost, late) in enumerate(_SAMPLED):
        ours = project.sampled(samples, seed)
        shares = late, project.late_share(ours.resources, _TESTS)
        yield [f"{samples:,}", f"{cost:.2f}", f"{ours.cost:.2f}", *(f"{s:.4f}" for s in shares)]


def main() -> None:
    costs, shares = ["Cost, paper", "Cost"], ["Late, paper", "Late"]
    print_table(["Grid", *costs, "By standard deviations", "Worst case", "Late"], _table_4())
    print_table(["Budget", *costs, *shares, "Bound"], _table_5())
    print_table(["Samples", *costs, *shares], _sampling())


if __name__ == "__main__":
    main()
