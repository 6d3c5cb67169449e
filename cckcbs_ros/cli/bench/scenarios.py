"""Success, time, cost and memory on given scenario files."""

import dataclasses
import json
import multiprocessing
import resource
import statistics
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from tqdm import tqdm

from cckcbs_ros.api import plan
from cckcbs_ros.cli.tables import table
from cckcbs_ros.errors import Infeasible, InvalidPlan, Timeout
from cckcbs_ros.files.plan import save_plan
from cckcbs_ros.files.scenario import load_scenario
from cckcbs_ros.files.text import make_folder
from cckcbs_ros.model import values
from cckcbs_ros.planning.options import Options


@dataclass
class Result:
    """One scenario's runs. Times and costs are of the solved ones."""

    scenario: str
    robots: int = 0
    seconds: list[float] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    peak_memory_mb: float = 0.0


def measure_all(
    paths: Sequence[str], robots: int | None, options: Options, seeds: int, folder: Path | None
) -> list[Result]:
    """Measure each scenario in a process of its own, so that its peak memory is its own too."""
    seeds = values.integer(seeds, "--seeds", 1, 100_000)
    if folder:
        make_folder(folder)
    results = []
    for path in tqdm(paths, leave=False, disable=None, unit="scenario"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as worker:
            results.append(worker.submit(_measure, Path(path), robots, options, seeds, folder).result())
    return results


def _measure(path: Path, robots: int | None, options: Options, seeds: int, folder: Path | None) -> Result:
    result = Result(path.stem)
    for seed in range(seeds):
        problem = load_scenario(path, robots)  # anew, so that every run prepares the map
        result.robots = len(problem.robots)
        try:
            found = plan(problem, dataclasses.replace(options, seed=seed))
        except (Infeasible, Timeout, InvalidPlan) as error:
            result.failures.append(f"seed {seed}: {error}")
            continue
        result.seconds.append(found.planning_time)
        result.costs.append(found.sum_of_arrivals)
        if folder:
            save_plan(found, folder / f"{path.stem}-{seed}.json")
    result.peak_memory_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    return result


def as_json(results: Sequence[Result]) -> str:
    """Every run."""
    return json.dumps([dataclasses.asdict(result) for result in results], indent=1)


def as_table(results: Sequence[Result]) -> str:
    """A row for each scenario."""
    rows = []
    for result in results:
        times, figures = result.seconds, ["-"] * 3
        if times:
            figures = [f"{statistics.median(times):.3f}", f"{max(times):.3f}", f"{statistics.median(result.costs):.1f}"]
        solved = f"{len(times)}/{len(times) + len(result.failures)}"
        rows.append([result.scenario, result.robots, solved, *figures, f"{result.peak_memory_mb:.0f}"])
    return table(
        ["scenario", "robots", "solved", "median (s)", "worst (s)", "sum of arrivals (s)", "peak memory (MB)"], rows
    )
