"""Every plan here has passed the certifier, or `plan` would have raised."""

import dataclasses
import gc
import math
import os
import subprocess
import sys
import threading

import numba
import numpy as np
import pytest
from builders import CART, MODELS, NOISY, OMNI, SCENARIOS, SLED, corridor, crossing, doorway, room, trip

import cckcbs_ros
from cckcbs_ros import Box, Cancelled, Disc, Grid, Options, Polygon, Problem, Start, Task, Timeout, Workspace, plan
from cckcbs_ros.cli.bench.environments import environment
from cckcbs_ros.planning import constraint_tree, solve
from cckcbs_ros.planning.warm import warm_up

PLANNERS = [
    ("auto", ""),
    ("auto", "sst"),
    ("cckcbs", "sst"),
    ("cckcbs", "rrt"),
    ("cckcbs", "lattice"),
    ("centralized", "sst"),
    ("centralized", "rrt"),
]


def positions(fleet):
    """Shaped [step, robot, axis]."""
    steps = np.arange(fleet.steps + 1)
    return np.stack([robot.states[:, :2].take(steps, axis=0, mode="clip") for robot in fleet.robots], axis=1)


def closest(fleet):
    places = positions(fleet)
    gaps = np.linalg.norm(places[:, :, None] - places[:, None], axis=-1)
    return gaps[:, ~np.eye(len(fleet.robots), dtype=bool)].min()


def assert_arrives(problem, fleet):
    for task, robot, own in zip(problem.tasks, problem.robots, fleet.robots):
        assert robot.goal.contains(own.states[-1, robot.system.position]), task.name
        assert own.certificate.peak_risk <= problem.budget


def job_for(problem, **choices):
    warm_up(Options(**choices))
    return solve.prepare(problem, Options(**choices))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("planner", "low_level"), PLANNERS)
def test_every_planner_with_every_model(planner, low_level, model):
    problem = crossing(MODELS[model])
    fleet = plan(problem, Options(planner=planner, low_level=low_level))
    assert_arrives(problem, fleet)
    assert closest(fleet) > 2 * problem.robots[0].radius


@pytest.mark.parametrize("planner", ["auto", "cckcbs", "centralized"])
@pytest.mark.parametrize("checks", [
    {"checker": "contour"},
    {"checker": "polytope"},
    {"checker": "polytope", "allocation": "adaptive"},
    {"checker": "grid", "grid_cells": 5},
    {"checker": "grid", "allocation": "adaptive", "obstacle_check": "contour"},
    {"obstacle_check": "polytope"},
], ids=str)  # fmt: skip
def test_every_checker_with_every_planner(planner, checks):
    problem = environment("8×8", "linear", 3, seed=1)
    assert_arrives(problem, plan(problem, Options(planner=planner, **checks)))


def test_the_checker_decides_how_near_robots_pass():
    """This lane is too narrow for two contours side by side."""
    tasks = trip("a", [1, 0.9], [7, 0.9], radius=0.6), trip("b", [7, 0.9], [1, 0.9], radius=0.6)
    problem = room(*tasks, model=NOISY, size=(8, 1.8), p_safe=0.9)
    assert closest(plan(problem)) < 0.4 + 2 * 2.146 * 0.1606
    with pytest.raises(Timeout):
        plan(problem, Options(checker="contour", time_limit=0.5))
    wide = room(*tasks, model=NOISY, size=(8, 4), p_safe=0.9)
    assert closest(plan(wide, Options(checker="contour"))) > 0.4 + 2 * 2.146 * 0.1606


@pytest.mark.parametrize("name", sorted(path.name for path in SCENARIOS.iterdir()))
def test_the_scenarios_that_we_ship(name):
    problem = cckcbs_ros.load_scenario(SCENARIOS / name)
    fleet = plan(problem)
    assert_arrives(problem, fleet)
    assert not fleet.warnings


@pytest.mark.parametrize("planner", ["auto", "cckcbs"])
def test_one_seed_gives_one_plan(planner):
    first, again, other = (positions(plan(corridor(), Options(planner=planner, seed=seed))) for seed in (5, 5, 6))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("model", [OMNI, CART])
def test_one_robot_uses_the_bay(model):
    assert positions(plan(corridor(model)))[..., 1].max() > 1.0


@pytest.mark.parametrize("planner", ["auto", "cckcbs"])
def test_a_parked_robot_steps_aside_and_comes_back(planner):
    problem = room(trip("keeper", [4, 3], [4, 3], radius=0.2), trip("passer", [1, 3], [7, 3]), obstacles=doorway(1.1))
    keeper = plan(problem, Options(planner=planner)).robots[0].states
    assert np.linalg.norm(keeper - [4, 3], axis=1).max() > 0.6
    assert math.dist(keeper[-1], [4, 3]) < 0.2


@pytest.mark.parametrize("middle", [1.234, 3.0, 4.71])
@pytest.mark.parametrize("model", [OMNI, CART])
def test_a_narrow_door_is_found_wherever_it_lies(model, middle):
    problem = room(trip("a", [1, 3], [7, 3]), model=model, obstacles=doorway(0.86, middle))
    assert_arrives(problem, plan(problem))


def test_a_fast_robot_goes_round_a_thin_wall():
    fast = dataclasses.replace(OMNI, radius=0.1, max_speed=3.0)
    wall = Polygon([[4, 0], [4.01, 0], [4.01, 4.5], [4, 4.5]])
    fleet = plan(room(trip("a", [3.5, 1], [4.5, 1], radius=0.3), model=fast, obstacles=[wall], dt=0.5))
    assert positions(fleet)[..., 1].max() > 4.5


def test_a_map_with_a_turned_origin_far_from_zero():
    blocked = np.zeros((60, 80), bool)
    blocked[:45, 39:41] = True
    grid = Grid(blocked, 0.1, [500_000.0, 4_000_000.0, 2.0])
    start, goal = grid.to_world(np.array([[10, 10], [70, 10]]))
    fleet = plan(Problem(Workspace(grid=grid), {"bot": CART}, [trip("a", start, goal)], 0.99))
    assert grid.to_cells(positions(fleet))[..., 1].max() > 47


@pytest.mark.parametrize("planner", ["auto", "cckcbs", "centralized"])
def test_a_pinned_robot_is_avoided_and_never_moved(planner):
    problem = room(trip("a", [1, 3], [7, 3]), Task("post", Start([4, 3], 0.01), pinned=True))
    fleet = plan(problem, Options(planner=planner))
    assert fleet.robots[1].steps == 0
    assert closest(fleet) > 0.6 + 2 * 0.1


def test_a_fleet_that_is_all_pinned():
    assert plan(room(Task("post", Start([4, 3]), pinned=True)), Options(improve=0.1)).steps == 0


@pytest.mark.parametrize("planner", ["auto", "cckcbs"])
@pytest.mark.parametrize("model", [CART, SLED])
def test_robots_that_start_in_motion(model, planner):
    problem = room(trip("a", [3, 3, 0.8, 0], [1, 3]), trip("b", [6, 3.1, -0.8, 0], [7, 1]), model=model)
    fleet = plan(problem, Options(planner=planner))
    assert_arrives(problem, fleet)
    assert fleet.robots[0].states[:, 0].max() > 3.2


def test_robots_share_one_large_goal():
    tasks = [Task(f"r{i}", Start([1, 0.6 + 0.8 * i], 0.001), Box([5, 1.5], [7.5, 4.5])) for i in range(7)]
    assert_arrives(room(*tasks), plan(room(*tasks)))


@pytest.mark.parametrize("noise", [{"Q": 0}, {"R": 0}, {"Q": 0, "R": 0}, {"Q": [1e-3, 0]}])
@pytest.mark.parametrize("covariance", [0, 0.001])
def test_zero_noise_is_ordinary(noise, covariance):
    tasks = trip("a", [1, 3], [7, 3], covariance=covariance), trip("b", [7, 3], [1, 3], covariance=covariance)
    problem = room(*tasks, model=dataclasses.replace(OMNI, **noise))
    assert_arrives(problem, plan(problem))


@pytest.mark.parametrize("planner", ["auto", "cckcbs", "centralized"])
def test_a_start_in_the_goal_stays_there_once_it_is_sure(planner):
    assert plan(room(trip("a", [4, 3], [4.1, 3])), Options(planner=planner)).steps == 0
    unsure = plan(room(trip("a", [4, 3], [4, 3], radius=0.3, covariance=0.1)), Options(planner=planner))
    assert 0 < unsure.steps < 30


def test_a_start_that_is_safe_only_if_the_robot_leaves_at_once():
    problem = room(trip("a", [0.4, 3], [7, 3], radius=0.6, covariance=0.01), model=NOISY, p_safe=0.95)
    assert plan(problem).robots[0].states[1, 0] > 0.45


def test_robots_merge_at_the_bound():
    job = job_for(corridor(), planner="cckcbs", merge_bound=1)
    traffic = constraint_tree.plan_with_constraint_tree(job)
    assert job.statistics.merges == 1
    assert not traffic.objectors(0) and not traffic.objectors(1)
    assert_arrives(corridor(), plan(corridor(), Options(planner="cckcbs", merge_bound=1)))


def test_without_merging_the_tree_branches_and_retries_failed_nodes(monkeypatch):
    monkeypatch.setattr(constraint_tree, "REPLAN_EFFORT", 12)
    job = job_for(corridor(), planner="cckcbs", merge_bound=10**6)
    constraint_tree.plan_with_constraint_tree(job)
    assert job.statistics.merges == 0
    assert job.statistics.expansions > 0 and job.statistics.retries > 0


def test_a_constraint_after_the_arrival_is_respected():
    job = job_for(room(trip("a", [1, 3], [2, 3], radius=0.15), trip("b", [7, 3], [2, 5])), planner="cckcbs")
    traffic, intruder = job.empty_traffic(), job.site.standing(1)._replace(rows=np.array([[2.0, 3, 0, 0, 0]]))
    with traffic.constrained([constraint_tree.Constraint(1, intruder, 50, np.full(5, 0.005), False)]):
        (track,) = job.search((0,), traffic).run(10**5)
    assert track.steps > 55
    assert np.linalg.norm(track.positions[50:56] - [2, 3, 0], axis=1).min() > 0.6


def test_sst_prunes_and_rrt_does_not():
    tasks = trip("a", [0.6, 0.6], [2.4, 0.6], radius=0.3), trip("b", [2.4, 0.6], [0.6, 0.6], radius=0.3)
    job = job_for(room(*tasks, size=(3, 1.2)), planner="cckcbs")
    traffic = job.empty_traffic()
    traffic.book(1, job.site.standing(1)._replace(rows=np.array([[1.5, 0.6, 0, 0, 0]])))
    sst, rrt = (job.search((0,), traffic, name) for name in ("sst", "rrt"))
    assert sst.run(15_000) is None and rrt.run(15_000) is None
    assert rrt.pruned == 0 < sst.pruned
    assert sst.size < rrt.size / 3


def test_improving_shortens_a_plan():
    problem = environment("8×8", "linear", 8, seed=0)
    first, better = (plan(problem, Options(planner="cckcbs", improve=seconds)) for seconds in (0, 1.5))
    assert better.sum_of_arrivals < first.sum_of_arrivals
    assert_arrives(problem, better)


def test_a_plan_that_the_certifier_rejects_is_never_returned(monkeypatch):
    monkeypatch.setattr(solve, "SHARES", (4.5,))
    tasks = trip("a", [1, 0.7], [7, 0.7], radius=0.6), trip("b", [7, 0.7], [1, 0.7], radius=0.6)
    with pytest.raises(cckcbs_ros.InvalidPlan):
        plan(room(*tasks, model=NOISY, size=(8, 1.4), p_safe=0.9))


@pytest.mark.parametrize("planner", ["auto", "cckcbs", "centralized"])
def test_a_timeout_names_the_robots_in_conflict(planner):
    tasks = trip("left", [0.6, 0.5], [7.4, 0.5]), trip("right", [7.4, 0.5], [0.6, 0.5])
    with pytest.raises(Timeout, match=r"time limit of 1 s .* left, right") as caught:
        plan(room(*tasks, size=(8, 1)), Options(planner=planner, time_limit=1))
    assert "infeasible" not in str(caught.value)


def test_cancelling_from_the_progress_callback():
    cancel, seen = threading.Event(), []
    with pytest.raises(Cancelled):
        plan(
            crossing(),
            Options(improve=50),
            cancel=cancel,
            on_progress=lambda now: (seen.append(now), now.cost and cancel.set()),
        )
    assert (seen[-1].stage, seen[-1].planned, seen[-1].total) == ("improving", 4, 4)


def test_a_workspace_is_prepared_once():
    problem = crossing()
    again = Problem(problem.workspace, problem.models, problem.tasks[:2], problem.p_safe)
    assert job_for(problem).site.roadmap(0, 0) is job_for(again).site.roadmap(0, 0)
    assert job_for(problem).site.roadmap(0, 0) is not job_for(crossing()).site.roadmap(0, 0)


def compiled_versions():
    return {
        (each.py_func.__qualname__, signature)
        for each in gc.get_objects()
        if type(each) is numba.core.registry.CPUDispatcher
        for signature in each.signatures
    }


def test_nothing_is_left_to_compile_once_the_clock_runs():
    """In a process of its own, since other tests will have compiled whatever the warm-up missed."""
    subprocess.run([sys.executable, __file__], check=True, env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)})


if __name__ == "__main__":
    warm_up(Options())
    before = compiled_versions()
    for path in SCENARIOS.iterdir():
        plan(cckcbs_ros.load_scenario(path), Options(improve=0.1))
    plan(corridor(CART), Options(planner="cckcbs", merge_bound=1))
    plan(corridor(CART))
    for hopeless in (
        room(trip("a", [1, 3], [7, 3]), obstacles=doorway(0.5)),
        room(trip("a", [1, 3], [7, 3]), Task("post", Start([4, 3]), pinned=True), obstacles=doorway(1.1)),
        room(trip("a", [1, 3], [7, 3], radius=0.01)),
        room(trip("a", [1, 3], [7.9, 3], radius=0.2), obstacles=[Disc([4, 3], 1)]),
        room(trip("a", [1, 3], [7, 3], covariance=0.1), trip("b", [1, 3.7], [7, 3])),
    ):
        with pytest.raises(cckcbs_ros.Infeasible):
            plan(hopeless)
    late = compiled_versions() - before
    assert not late, [name for name, _ in late]
