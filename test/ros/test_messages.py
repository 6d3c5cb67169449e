import dataclasses
import math

import numpy as np
import pytest
from builders import BASE, DATA, MODELS, OMNI, SCENARIOS, crossing, random_covariance, room, trip
from geometry_msgs.msg import Quaternion
from rclpy.serialization import deserialize_message, serialize_message
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header
from test_plan_files import assert_same
from test_scenario_files import content
from visualization_msgs.msg import Marker

from cckcbs_ros import (
    Box,
    CckcbsError,
    Disc,
    ErrorCode,
    Grid,
    Polygon,
    Problem,
    Start,
    Task,
    Workspace,
    action,
    load_scenario,
    msg,
    plan,
    srv,
)
from cckcbs_ros.files.scenario import Scenario
from cckcbs_ros.ros.geometry import from_time
from cckcbs_ros.ros.markers import plan_markers
from cckcbs_ros.ros.plan_messages import digest, plan_from_message, plan_to_message
from cckcbs_ros.ros.request_messages import problem_from_request, request_from_problem
from cckcbs_ros.ros.workspace_messages import Workspaces, grid_to_message

HEADER = Header(frame_id="map")


def over_the_wire(message):
    return deserialize_message(serialize_message(message), type(message))


def received(request, dt=0.2, workspaces=None):
    config = Scenario(dt=dt)
    return problem_from_request(over_the_wire(request), config, workspaces or Workspaces(config, "map", 0), "map")


def leaves(value):
    return [leaf for item in value for leaf in leaves(item)] if isinstance(value, list) else [value]


def assert_survives(problem):
    assert leaves(content(received(request_from_problem(problem), problem.dt))) == pytest.approx(
        leaves(content(problem))
    )


@pytest.mark.parametrize("path", [DATA / "scenario_v1.yaml", *sorted(SCENARIOS.iterdir())], ids=lambda path: path.name)
def test_scenarios_survive_a_request(path):
    assert_survives(load_scenario(path))


def test_random_problems_survive_a_request():
    rng = np.random.default_rng(0)
    for _ in range(40):
        models = {name: dataclasses.replace(model, radius=rng.uniform(0.1, 1)) for name, model in MODELS.items()}
        tasks = []
        for number, name in enumerate(rng.choice(list(models), rng.integers(1, 6)).tolist()):
            size, low = models[name].system(0.2, 2).state_size, rng.normal(0, 9, 2)
            start = Start(rng.normal(0, 9, 2), random_covariance(rng, size, 0.1, 50), rng.uniform(-3, 3))
            goal = Disc(low, rng.uniform(1, 2)) if rng.random() < 0.5 else Box(low, low + rng.uniform(2, 3, 2))
            tasks.append(Task(f"r{number}", start, goal, name, pinned=rng.random() < 0.2))
        grid = Grid(rng.random(rng.integers(1, 9, 2)) < 0.3, rng.choice([0.03, 0.05, 1]), rng.uniform(-3, 3, 3))
        obstacles = [Polygon(rng.normal(size=(5, 2))), Disc(rng.normal(size=2), 0), Box([0, 0], rng.random(2))]
        assert_survives(Problem(Workspace(None, obstacles, grid), models, tasks, rng.uniform(0.5, 0.99)))


@pytest.mark.parametrize("model", MODELS)
def test_a_plan_survives_its_message_and_its_path_follows_it(model):
    problem = crossing(MODELS[model])
    fleet = plan(problem)
    message = over_the_wire(plan_to_message(problem, fleet, HEADER, lambda: None))
    assert_same(plan_from_message(message), fleet)
    assert message.plan_id == digest(message)
    for own, sent in zip(fleet.robots, message.robots):
        times, xs = zip(*((from_time(pose.header.stamp), pose.pose.position.x) for pose in sent.path.poses))
        np.testing.assert_allclose(np.interp(0.2 * np.arange(own.steps + 1), times, xs), own.states[:, 0], atol=0.01)
    message.robots[0].states[5] += 1e-9
    assert message.plan_id != digest(message)


def test_a_pose_is_a_start_at_rest():
    request = request_from_problem(room(trip("a", [1, 3], [7, 3]), model=MODELS["unicycle"]))
    task = request.robots[0]
    task.start_state, task.start.pose.orientation = msg.GaussianBelief(), Quaternion(w=0.0)
    robot = received(request).robots[0]
    assert (robot.mean.tolist(), robot.heading, robot.covariance.any()) == ([1, 3, 0, 0], 0, False)
    task.start.covariance[[0, 1, 6, 7, 14]] = 0.04, 0.01, 0.01, 0.02, 1e9
    task.start.pose.orientation = Quaternion(z=2.0, w=2.0)
    robot = received(request).robots[0]
    assert robot.covariance[:2, :2].tolist() == [[0.04, 0.01], [0.01, 0.02]] and robot.heading == pytest.approx(
        math.pi / 2
    )


def test_an_uncertain_heading_moves_a_steered_point_sideways():
    request = request_from_problem(room(trip("a", [1, 3], [7, 3]), model=BASE))
    request.robots[0].start_state = msg.GaussianBelief()
    request.robots[0].start.covariance[35] = 0.09
    np.testing.assert_allclose(received(request).robots[0].covariance, np.diag([0, 0.09 * BASE.offset**2]), atol=1e-15)


def test_unknown_and_uncertain_cells_are_blocked_and_an_equal_map_is_reused():
    request, workspaces = (request_from_problem(crossing(), with_workspace=False), Workspaces(Scenario(), "map", 10))
    grid = grid_to_message(Grid(np.zeros((1, 4)), 0.05))
    grid.data = [0, 10, 11, -1]
    workspaces.take_map(grid)
    first = received(request, workspaces=workspaces).workspace
    assert first.grid.blocked.tolist() == [[False, False, True, True]] and first.grid.resolution == 0.05
    workspaces.take_map(over_the_wire(grid))
    assert received(request, workspaces=workspaces).workspace is first
    grid.header.frame_id = "odom"
    workspaces.take_map(grid)
    with pytest.raises(CckcbsError, match=r"the map from the topic: header.frame_id is 'odom'"):
        received(request, workspaces=workspaces)


def test_the_error_codes_and_requests_of_service_and_action_agree():
    for code in ErrorCode:
        assert getattr(srv.PlanFleet.Response, code.name) == getattr(action.PlanFleet.Result, code.name) == code
    assert srv.PlanFleet.Request.get_fields_and_field_types() == action.PlanFleet.Goal.get_fields_and_field_types()


def markers_of(problem):
    fleet = plan(problem)
    markers = over_the_wire(plan_markers(problem, fleet, HEADER, lambda: None)).markers
    assert markers[0].action == Marker.DELETEALL and len({(each.ns, each.id) for each in markers}) == len(markers)
    for each in markers[1:]:
        q = each.pose.orientation
        assert math.hypot(q.x, q.y, q.z, q.w) == pytest.approx(1) and min(each.scale.x, each.scale.y, each.scale.z) > 0
    return fleet, markers


@pytest.mark.parametrize(
    ("size", "kind", "quantile"), [((8, 6), Marker.CYLINDER, 5.991), ((8, 6, 4), Marker.SPHERE, 7.815)]
)
def test_an_ellipse_marker_is_the_95_percent_region(size, kind, quantile):
    n = len(size)
    covariance = random_covariance(np.random.default_rng(0), n, 0.02, 9)
    _, markers = markers_of(room(trip("a", [2, 3, 2][:n], [7, 3, 2][:n], covariance=covariance), size=size))
    first = next(each for each in markers if each.ns == "ellipses")
    q, diameters = first.pose.orientation, np.array([first.scale.x, first.scale.y, first.scale.z][:n])
    axes = Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix()[:n, :n]
    assert first.type == kind
    np.testing.assert_allclose((axes * (diameters / 2) ** 2 / quantile) @ axes.T, covariance, atol=1e-5)


def test_each_robot_has_a_name_and_a_colour():
    _, markers = markers_of(crossing())
    assert {each.ns for each in markers} == {"clear", "obstacles", "starts", "names", "goals", "paths", "ellipses"}
    assert [each.text for each in markers if each.ns == "names"] == ["east", "west", "north", "south"]
    assert len({(each.color.r, each.color.g, each.color.b) for each in markers if each.ns == "paths"}) == 4


def test_a_large_fleet_has_few_markers():
    tasks = [trip(f"r{i}", [1 + 3 * (i // 30), 1 + i % 30], [2 + 3 * (i // 30), 1 + i % 30]) for i in range(600)]
    _, markers = markers_of(room(*tasks, model=OMNI, size=(61, 31)))
    assert len(markers) < 1010
