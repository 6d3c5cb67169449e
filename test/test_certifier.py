import dataclasses

import numpy as np
import pytest
from builders import CART, NOISY, OMNI, SLED, by_hand, crossing, gammas, room, trip
from scipy import stats

import cckcbs_ros
from cckcbs_ros import Box, DiffDrive, FleetPlan, InvalidPlan, Polygon, RobotPlan, Start, Task, certify

FAST = dataclasses.replace(OMNI, radius=0.1, max_speed=10.0)
STEADY = 0.025788  # NOISY's variance in the long run


def stays(name, point, covariance=0.01):
    return trip(name, point, point, radius=2, covariance=covariance)


def altered(plan, **fields):
    return dataclasses.replace(plan, robots=(dataclasses.replace(plan.robots[0], **fields), *plan.robots[1:]))


def test_a_certificate_that_can_be_checked_by_hand():
    problem = room(trip("a", [4, 0.55], [4, 0.55], radius=0.5, covariance=0.01), model=NOISY, p_safe=0.9)
    plan = by_hand(problem, [[4, 0.55]] * 3)
    certificate = certify(problem, plan).robots[0].certificate
    assert certificate.peak_risk == pytest.approx(stats.norm.sf(0.35 / STEADY**0.5), rel=1e-3)
    assert certificate.peak_source == "obstacle"
    assert certificate.goal_probability == pytest.approx(1 - np.exp(-0.25 / (2 * STEADY)), rel=1e-4)
    at_steps = stats.norm.sf(0.35 / np.sqrt(plan.robots[0].covariances[:, 0, 0])).sum()
    assert at_steps <= certificate.mission_risk <= 3 * certificate.peak_risk


def test_the_peak_says_when_and_against_whom():
    problem = room(trip("a", [1, 3], [7, 3], radius=0.6), stays("b", [4, 3.8]), model=NOISY, p_safe=0.9)
    first = certify(problem, by_hand(problem, np.linspace([1, 3], [7, 3], 31), [[4, 3.8]])).robots[0].certificate
    assert (first.peak_source, first.peak_time) == ("robot b", pytest.approx(3.0, abs=0.21))
    assert first.peak_risk == pytest.approx(stats.ncx2.cdf(0.16 / (2 * STEADY), 2, 0.64 / (2 * STEADY)), rel=0.01)


@pytest.mark.parametrize(
    ("path", "fault"),
    [
        ([[1.01, 3], [1.2, 3]], "not at its start"),
        ([[1, 3], [1.15, 3.15]], "too fast"),
        ([[1, 3], [1, 3], [0.8, 3]], "in its goal with probability"),
    ],
)
def test_a_wrong_path(path, fault):
    problem = room(trip("a", [1, 3], [1.2, 3]))
    with pytest.raises(InvalidPlan, match=f"robot a: .*{fault}"):
        certify(problem, by_hand(problem, path))


def test_wrong_controls_covariances_gain_names_and_step():
    problem = room(trip("a", [1, 3], [1.2, 3], radius=0.7), model=NOISY, p_safe=0.9)
    plan = by_hand(problem, [[1, 3], [1.2, 3]])
    faults = {
        "breaks its dynamics": altered(plan, controls=np.zeros((1, 2))),
        "controls must have the shape": altered(plan, controls=np.zeros((2, 2))),
        "must be finite": altered(plan, states=np.array([[1, 3], [np.nan, 3]])),
        r"covariances\[1\] is off": altered(plan, covariances=plan.robots[0].covariances[:1]),
        "prescribes": altered(plan, gain=np.eye(2)),
        "the scenario has a": altered(plan, name="b"),
        "dt is 0.1": dataclasses.replace(plan, dt=0.1),
    }
    certify(problem, plan)
    for fault, broken in faults.items():
        with pytest.raises(InvalidPlan, match=fault):
            certify(problem, broken)


def test_an_unstable_gain_of_the_plans_own():
    problem = room(stays("a", [1, 3]))
    with pytest.raises(InvalidPlan, match="unstable"):
        certify(problem, altered(by_hand(problem, [[1, 3]]), gain=11 * np.eye(2)))


@pytest.mark.parametrize(
    ("model", "tighter", "fault"),
    [
        (CART, {"max_accel": 0.2}, "accelerates too hard"),
        (CART, {"max_turn_rate": 0.2}, "turns too hard"),
        (CART, {"max_speed": 0.5}, "too fast"),
        (SLED, {"control_bounds": Box([-0.1, -0.1], [0.1, 0.1])}, "leaves its control_bounds"),
        (SLED, {"state_bounds": Box([0, 0, -0.1, -0.1], [8, 6, 0.1, 0.1])}, "leaves its state_bounds"),
    ],
)
def test_each_limit(model, tighter, fault):
    with pytest.raises(InvalidPlan, match=fault):
        certify(crossing(dataclasses.replace(model, **tighter)), cckcbs_ros.plan(crossing(model)))


def test_a_unicycle_must_face_its_way_and_stop():
    problem = crossing(CART)
    plan = cckcbs_ros.plan(problem)
    own = plan.robots[0]
    turned = np.concatenate([own.headings[:1], own.headings[1:] + 0.1])
    faults = {
        "slides sideways": altered(plan, headings=turned),
        "reverses": altered(plan, headings=np.concatenate([own.headings[:1], own.headings[1:] + np.pi])),
        "begins with heading": altered(plan, headings=own.headings + 0.1),
        "headings is missing": altered(plan, headings=None),
        "does not end at rest": altered(
            plan, states=own.states[:-3], controls=own.controls[:-3], headings=own.headings[:-3]
        ),
    }
    for fault, broken in faults.items():
        with pytest.raises(InvalidPlan, match=fault):
            certify(problem, broken)


def test_a_wall_cannot_be_jumped_between_steps():
    wall = Polygon([[3.99, 0], [4.01, 0], [4.01, 6], [3.99, 6]])
    problem = room(trip("a", [3, 3], [5, 3]), model=FAST, obstacles=[wall])
    with pytest.raises(InvalidPlan, match="touches an obstacle in step 0"):
        certify(problem, by_hand(problem, [[3, 3], [5, 3]]))


def test_robots_cannot_swap_through_each_other():
    problem = room(trip("a", [3, 3], [5, 3]), trip("b", [5, 3], [3, 3]), model=FAST)
    with pytest.raises(InvalidPlan, match="robot a: its nominal body touches robot b"):
        certify(problem, by_hand(problem, [[3, 3], [5, 3]], [[5, 3], [3, 3]]))


def test_risk_that_peaks_only_between_steps():
    problem = room(trip("a", [3, 3], [5, 3]), stays("b", [4, 3.23], 0.001), model=FAST)
    with pytest.raises(InvalidPlan, match=r"risk reaches .* in step 1 .* robot b"):
        certify(problem, by_hand(problem, [[3, 3], [3, 3], [5, 3]], [[4, 3.23]]))


def test_a_start_deep_inside_an_obstacle():
    problem = room(stays("a", [4, 3]), obstacles=[Box([1, 1], [7, 5])])
    with pytest.raises(InvalidPlan, match="inside an obstacle"):
        certify(problem, by_hand(problem, [[4, 3]]))


def test_risks_that_pass_in_pairs_but_not_in_sum():
    ring = [[4.73, 3], [3.27, 3], [4, 3.73]]
    tasks = [stays("hub", [4, 3]), *(stays(f"n{i}", point) for i, point in enumerate(ring))]
    two, three = room(*tasks[:3], model=NOISY, p_safe=0.9), room(*tasks, model=NOISY, p_safe=0.9)
    paths = [[[4, 3]], *([point] for point in ring)]
    assert 0.08 < certify(two, by_hand(two, *paths)).robots[0].certificate.peak_risk <= 0.1
    with pytest.raises(InvalidPlan, match="robot hub: its collision risk"):
        certify(three, by_hand(three, *paths))


def test_a_parked_robots_covariance_goes_on_growing():
    near_wall = room(stays("a", [4, 0.38], covariance=0), model=NOISY, p_safe=0.9)
    with pytest.raises(InvalidPlan, match="mostly from an obstacle"):
        certify(near_wall, by_hand(near_wall, [[4, 0.38]]))
    small_goal = room(trip("a", [4, 3], [4, 3], radius=0.3, covariance=0), model=NOISY, p_safe=0.9)
    with pytest.raises(InvalidPlan, match="in its goal with probability"):
        certify(small_goal, by_hand(small_goal, [[4, 3]]))


@pytest.mark.parametrize(("p_safe", "valid"), [(0.935, True), (0.95, False)])
def test_the_verdict_at_a_corner_follows_the_true_risk(p_safe, valid):
    """Sampling gives 0.061 here, and the half-space through the corner 0.099."""
    problem = room(stays("a", [4.288, 3.288]), model=NOISY, obstacles=[Box([2, 1], [4, 3])], p_safe=p_safe)
    points = np.random.default_rng(0).normal(0.288, STEADY**0.5, (400_000, 2))
    assert 0.058 < (np.linalg.norm(points.clip(0), axis=1) <= 0.2).mean() < 0.063
    if valid:
        assert certify(problem, by_hand(problem, [[4.288, 3.288]])).robots[0].certificate.peak_risk > 0.058
    else:
        with pytest.raises(InvalidPlan):
            certify(problem, by_hand(problem, [[4.288, 3.288]]))


def test_a_pinned_robot_stays_put_and_as_uncertain_as_it_began():
    problem = room(trip("a", [1, 3], [7, 3]), Task("post", Start([4, 3.85], 0.04), pinned=True))
    line = np.linspace([1, 3], [7, 3], 31)
    with pytest.raises(InvalidPlan, match="mostly from robot post"):
        certify(problem, by_hand(problem, line, [[4, 3.85]]))
    with pytest.raises(InvalidPlan, match="is pinned, but moves"):
        certify(problem, by_hand(problem, line, [[4, 3.85], [4, 4]]))


@pytest.mark.parametrize(("limit", "warns"), [(0.62, True), (2.0, False)])
def test_feedback_that_would_saturate_is_reported_with_numbers(limit, warns):
    model = DiffDrive(radius=0.15, max_speed=0.6, max_turn_rate=4.0, Q=1e-4, R=0.0025, actuator_limits={"speed": limit})
    warnings = cckcbs_ros.plan(crossing(model)).warnings
    assert len(warnings) == warns
    assert all("saturate speed: the plan uses 0.58" in text and "limit of 0.62 m/s" in text for text in warnings)


def test_a_spread_that_overshoots_long_after_the_plan_has_ended():
    """σ peaks at 0.83 m near step 5,000, and ends near zero."""
    model = dataclasses.replace(CART, radius=0.25, Q=1e-12, R=1.0, K=np.kron([[0.04, 0.4]], np.eye(2)))
    start = Start([1.35, 5], [1e-4, 1e-4, 0.2, 0.2])
    problem = room(Task("a", start, Box([-9, -9], [19, 19])), model=model, size=(10, 10), p_safe=0.95, dt=0.001)
    robot = problem.robots[0]
    still = RobotPlan("a", robot.system.K, robot.mean[None], np.zeros((0, 2)), robot.covariance[None], np.zeros(1))
    plan = FleetPlan(0.001, 0.95, (still,))
    with pytest.raises(InvalidPlan, match="collision risk"):
        certify(problem, plan)
    widest = gammas(robot.system, robot.covariance, 6000)[:, 0, 0].max()
    lenient = certify(dataclasses.replace(problem, p_safe=0.8), plan)
    assert lenient.robots[0].certificate.peak_risk == pytest.approx(stats.norm.sf(1.1 / widest**0.5), rel=1e-3)


def test_errors_within_the_tolerance_may_not_add_up():
    problem = room(trip("a", [1, 3], [1, 3]))
    drifting = by_hand(problem, np.linspace([1, 3], [1.0009, 3], 101))
    with pytest.raises(InvalidPlan, match="small errors add up"):
        certify(problem, altered(drifting, controls=np.zeros((100, 2))))
