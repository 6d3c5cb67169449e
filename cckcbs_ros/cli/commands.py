"""What each subcommand does. Each returns its exit code."""

import dataclasses
import json
import logging
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

import cckcbs_ros
from cckcbs_ros.cli.tables import certificate_table, lower, table, upper
from cckcbs_ros.errors import InvalidInput, InvalidPlan
from cckcbs_ros.files.plan import load_plan, save_plan
from cckcbs_ros.files.scenario import load_scenario
from cckcbs_ros.files.text import check_writable
from cckcbs_ros.model.plan import FleetPlan
from cckcbs_ros.planning.options import Options
from cckcbs_ros.planning.watch import Progress

logger = logging.getLogger("cckcbs_ros")


def plan(arguments: Namespace) -> int:
    """`cckcbs plan`"""
    options, problem = _options(arguments), load_scenario(arguments.scenario, arguments.robots)
    if arguments.output:
        check_writable(Path(arguments.output), inputs=[Path(arguments.scenario)])
    with _progress_bar() as show:
        found = cckcbs_ros.plan(problem, options, on_progress=show)
    if arguments.output:
        save_plan(found, arguments.output)
    _report(found, f" Planned in {found.planning_time:.3f} s.")
    return 0


def verify(arguments: Namespace) -> int:
    """`cckcbs verify`"""
    _report(cckcbs_ros.certify(load_scenario(arguments.scenario, arguments.robots), load_plan(arguments.plan)))
    return 0


def simulate(arguments: Namespace) -> int:
    """`cckcbs simulate`"""
    problem, given = load_scenario(arguments.scenario, arguments.robots), load_plan(arguments.plan)
    robots = cckcbs_ros.simulate(problem, given, arguments.runs, seed=arguments.seed, wheels=arguments.wheels)
    observed = {
        "peak_step_collision_rate": max(robot.peak_step_collision_rate for robot in robots),
        "mission_collision_rate": max(robot.mission_collision_rate for robot in robots),
        "goal_rate": min(robot.goal_rate for robot in robots),
    }
    certified = None
    try:
        plan = cckcbs_ros.certify(problem, given)
        own = [robot.certificate for robot in plan.robots if robot.certificate]
        certified = {
            "peak_risk": max(each.peak_risk for each in own),
            "mission_risk": max(each.mission_risk for each in own),
            "goal_probability": min(each.goal_probability for each in own),
        }
        _warn(plan)
    except InvalidPlan as error:  # seeing how an unsafe plan fails is a fair use
        logger.warning("warning: this plan has no certificate: %s", error)
    if arguments.json:
        details = [dataclasses.asdict(robot) for robot in robots]
        print(json.dumps({"runs": arguments.runs, **observed, "certified": certified, "robots": details}, indent=1))
        return 0
    bounds = ["none"] * 3
    if certified:
        peak, mission, goal = certified.values()
        bounds = [f"≤ {upper(peak)}", f"≤ {upper(mission)}", f"≥ {lower(goal)}"]
    rows = [[name, f"{rate:.4g}", bound] for (name, rate), bound in zip(observed.items(), bounds)]
    print(table(["worst robot", f"observed in {arguments.runs} runs", "certified"], rows))
    return 0


def plot(arguments: Namespace) -> int:
    """`cckcbs plot`"""
    from cckcbs_ros.cli.plots import save_plot  # matplotlib is slow to import

    problem = load_scenario(arguments.scenario, arguments.robots)
    save_plot(problem, load_plan(arguments.plan) if arguments.plan else None, Path(arguments.output))
    return 0


def bench(arguments: Namespace) -> int:
    """`cckcbs bench`"""
    from cckcbs_ros.cli.bench import scenarios

    if bool(arguments.paper) == bool(arguments.scenario):
        raise InvalidInput("bench needs either scenario files or --paper")
    folder = Path(arguments.output) if arguments.output else None
    if arguments.paper:
        from cckcbs_ros.cli.bench import paper

        paper.reproduce(paper.SCALES[arguments.paper].adjusted(arguments.seeds, arguments.time_limit), folder)
        return 0
    seeds = 10 if arguments.seeds is None else arguments.seeds
    results = scenarios.measure_all(arguments.scenario, arguments.robots, _options(arguments), seeds, folder)
    print(scenarios.as_json(results) if arguments.json else scenarios.as_table(results))
    return 0


def _options(arguments: Namespace) -> Options:
    given = {field.name: getattr(arguments, field.name, None) for field in dataclasses.fields(Options)}
    return Options(**{name: value for name, value in given.items() if value is not None})


def _report(plan: FleetPlan, postscript: str = "") -> None:
    print(certificate_table(plan) + postscript)
    _warn(plan)


def _warn(plan: FleetPlan) -> None:
    for warning in plan.warnings:
        logger.warning("warning: %s", warning)


@contextmanager
def _progress_bar() -> Iterator[Callable[[Progress], None]]:
    """A bar that appears on a terminal, once planning has taken a second."""
    layout = "{desc} |{bar}| {n}/{total} robots{postfix}"
    with tqdm(total=1, leave=False, disable=not sys.stderr.isatty(), delay=1e-9, miniters=0, bar_format=layout) as bar:

        def show(progress: Progress) -> None:
            if progress.elapsed >= 1.0:
                bar.total = progress.total
                bar.set_description_str(f"{progress.stage} {progress.elapsed:.0f} s", refresh=False)
                bar.set_postfix_str(f"sum of arrivals {progress.cost:.1f} s" if progress.cost else "", refresh=False)
                bar.update(progress.planned - bar.n)

        yield show
