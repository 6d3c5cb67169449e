"""The paper's four experiments, as tables and plots."""

import dataclasses
import io
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from tqdm import tqdm

from cckcbs_ros.api import plan
from cckcbs_ros.cli.bench.conservatism import compare_checkers
from cckcbs_ros.cli.bench.environments import environment
from cckcbs_ros.cli.tables import table, upper
from cckcbs_ros.control.monte_carlo import simulate
from cckcbs_ros.errors import Infeasible, InvalidPlan, Timeout
from cckcbs_ros.files.text import make_folder, replacing, write_text
from cckcbs_ros.model import values
from cckcbs_ros.planning.options import Options

KINDS = ("linear", "unicycle")
BY_CHECKER: dict[str, dict[str, Any]] = {
    "contour": {"checker": "contour"},
    "polytope": {"checker": "polytope"},
    "polytope, adaptive": {"checker": "polytope", "allocation": "adaptive"},
    "grid (2)": {"checker": "grid"},
    "grid (5)": {"checker": "grid", "grid_cells": 5},
    "exact": {},
}
BY_PLANNER: dict[str, dict[str, Any]] = {name: {"planner": name} for name in ("cckcbs", "centralized", "auto")}


@dataclass(frozen=True)
class Scale:
    """How thoroughly to run the experiments."""

    runs: int
    time_limit: float
    pairs: int  # of random beliefs
    small_fleets: tuple[int, ...] = (2, 4, 6, 8)
    large_fleets: tuple[int, ...] = (2, 5, 10, 20, 30, 50, 100)
    simulations: int = 20_000  # the paper has 500, too few to tell a rate from its bound

    def adjusted(self, runs: int | None, time_limit: float | None) -> "Scale":
        """The same, with whichever of the two the user gave."""
        runs = self.runs if runs is None else values.integer(runs, "--seeds", 1, 100_000)
        return dataclasses.replace(self, runs=runs, time_limit=time_limit or self.time_limit)


SCALES = {"quick": Scale(runs=5, time_limit=5.0, pairs=10_000), "full": Scale(runs=50, time_limit=180.0, pairs=100_000)}


def reproduce(scale: Scale, folder: Path | None) -> None:
    """Print the tables, and write them and the plots to `folder` (by default cckcbs-paper)."""
    report = _Report(folder or Path("cckcbs-paper"))
    _conservatism(scale, report)
    for kind in KINDS:
        title = f"2. CC-K-CBS by checker: {kind} robots, 8×8"
        _sweep(scale, report, title, f"checkers-{kind}", ("8×8", kind), scale.small_fleets, BY_CHECKER)
    for name, file in (("32×32 with obstacles", "scaling-obstacles"), ("32×32 open", "scaling-open")):
        _sweep(
            scale, report, f"3. By planner: unicycles, {name}", file, (name, "unicycle"), scale.large_fleets, BY_PLANNER
        )
    _validation(scale, report)
    print(f"The tables and plots are in {report.folder}")


class _Report:
    def __init__(self, folder: Path) -> None:
        make_folder(folder)
        self.folder, self._text = folder, io.StringIO()

    def add(self, title: str, text: str, file: str, figure: Figure) -> None:
        print(f"## {title}\n\n{text}\n", flush=True)
        self._text.write(f"## {title}\n\n{text}\n\n![{title}]({file}.png)\n\n")
        write_text(self.folder / "results.md", self._text.getvalue())
        figure.suptitle(title)
        with replacing(self.folder / f"{file}.png") as temporary:
            figure.savefig(temporary, dpi=110)


def _two_panels() -> tuple[Figure, Any, Any]:
    figure = Figure(figsize=(10, 3.8), constrained_layout=True)
    return figure, *figure.subplots(1, 2)


def _conservatism(scale: Scale, report: _Report) -> None:
    small, large = list(compare_checkers(5, scale.pairs)), list(compare_checkers(10, scale.pairs))
    rows = [
        [a[0], f"{100 * a[1]:.2f}", f"{100 * b[1]:.2f}", f"{1e6 * (a[2] + b[2]) / 2:.2f}"] for a, b in zip(small, large)
    ]
    figure, left, right = _two_panels()
    for results, label in ((small, "5×5"), (large, "10×10")):
        names, excess, seconds = zip(*results)
        left.plot(names, [100 * each for each in excess], "o", label=label)
        right.semilogy(names, [1e6 * each for each in seconds], "o")
    left.set_ylabel("rejections beyond Monte Carlo's (% of pairs)")
    left.legend()
    right.set_ylabel("time per pair (µs)")
    text = table(["checker", "excess in 5×5 (%)", "excess in 10×10 (%)", "time (µs)"], rows)
    report.add("1. Conservatism at p_safe 0.95", text, "conservatism", figure)


def _sweep(
    scale: Scale, report: _Report, title: str, file: str, world: tuple[str, str], fleets: Sequence[int],
    variants: Mapping[str, Mapping[str, Any]],
) -> None:  # fmt: skip
    """Solve ever larger fleets with each variant, until it solves none."""
    figure, left, right = _two_panels()
    rows = []
    for label, choices in tqdm(variants.items(), title, leave=False, disable=None):
        solved: list[list[float]] = []
        for robots in fleets:
            if not solved or solved[-1]:
                solved.append(_times(scale, world, robots, choices))
        medians = [statistics.median(times) if times else math.nan for times in solved]
        cells = [f"{len(t)}/{scale.runs}" + (f", {median:.2f} s" if t else "") for t, median in zip(solved, medians)]
        rows.append([label, *cells, *["not run"] * (len(fleets) - len(cells))])
        left.plot(fleets[: len(solved)], [100 * len(times) / scale.runs for times in solved], "o-", label=label)
        right.semilogy(fleets[: len(solved)], medians, "o-")
    left.set(xlabel="robots", ylabel=f"solved within {scale.time_limit:g} s (%)", ylim=(-5, 105))
    left.legend()
    right.set(xlabel="robots", ylabel="median time when solved (s)")
    report.add(title, table(["robots", *map(str, fleets)], rows), file, figure)


def _times(scale: Scale, world: tuple[str, str], robots: int, choices: Mapping[str, Any]) -> list[float]:
    times = []
    for seed in range(scale.runs):
        options = Options(**{"planner": "cckcbs", **choices}, seed=seed, time_limit=scale.time_limit)
        try:
            times.append(plan(environment(*world, robots, seed), options).planning_time)
        except (Infeasible, Timeout, InvalidPlan):
            continue
    return times


def _validation(scale: Scale, report: _Report) -> None:
    figure, left, right = _two_panels()
    rows = []
    for kind, checker in ((kind, checker) for kind in KINDS for checker in ("contour", "grid", "exact")):
        problem, label = environment("8×8", kind, scale.small_fleets[-1], 0), f"{kind}, {checker}"
        try:
            found = plan(problem, Options(planner="cckcbs", checker=checker, time_limit=scale.time_limit))
        except (Infeasible, Timeout):
            rows.append([label, "no plan", *["-"] * 4])
            continue
        observed, bounds = (
            simulate(problem, found, scale.simulations),
            [r.certificate for r in found.robots if r.certificate],
        )
        peaks = [[b.peak_risk for b in bounds], [o.peak_step_collision_rate for o in observed]]
        missions = [[b.mission_risk for b in bounds], [o.mission_collision_rate for o in observed]]
        figures = [
            text for certified, seen in (peaks, missions) for text in (f"{max(seen):.4f}", upper(max(certified)))
        ]
        rows.append([label, *figures, f"{min(o.goal_rate for o in observed):.3f}"])
        left.plot(*peaks, "o", label=label)
        right.plot(*missions, "o")
    for axes, name, top in ((left, "peak step", 0.1), (right, "mission", 1.0)):
        axes.plot([0, top], [0, top], "k--", linewidth=0.8)
        axes.set(xlabel=f"certified {name} risk", ylabel="observed rate")
    left.legend(fontsize=8)
    text = table(["plan", "peak step rate", "certified", "mission rate", "certified", "goal rate"], rows)
    report.add(f"4. Monte Carlo: the worst robot in {scale.simulations} runs", text, "validation", figure)
