"""The installed planner node as a process, called over DDS."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from builders import SCENARIOS, crossing, room, trip
from cckcbs_ros.srv import PlanFleet
from nav_msgs.msg import OccupancyGrid, Path
from rcl_interfaces.srv import DescribeParameters, ListParameters
from rclpy.action import ActionClient
from ros_helpers import listen, set_parameter
from visualization_msgs.msg import MarkerArray

from cckcbs_ros import ErrorCode, Grid, action, api, certify, load_scenario, msg
from cckcbs_ros.ros.fleet_client import fleet_client
from cckcbs_ros.ros.plan_messages import plan_from_message
from cckcbs_ros.ros.planner_node import PlannerNode
from cckcbs_ros.ros.processes import shared_file
from cckcbs_ros.ros.qos import LATCHED
from cckcbs_ros.ros.request_messages import request_from_problem
from cckcbs_ros.ros.team import Member
from cckcbs_ros.ros.workspace_messages import grid_to_message

DEMO = SCENARIOS / "demo.yaml"
PLANNER = Member("planner_node", {"config": str(DEMO), "queue_length": 1})


@pytest.fixture(scope="module")
def client(team):
    with team(PLANNER) as (_, client):
        yield client


def endless():
    """A request that runs until it is cancelled: two robots in a lane for one."""
    request = request_from_problem(
        room(trip("a", [0.6, 0.5], [7.4, 0.5]), trip("b", [7.4, 0.5], [0.6, 0.5]), size=(8, 1))
    )
    request.options.time_limit = 600.0
    return request


def done(client, future):
    client.wait_until(future.done, "a reply")
    return future.result()


def send_goal(client, request):
    """The goal's handle, and the list that its feedback is added to."""
    caller, feedback = ActionClient(client, action.PlanFleet, "plan_fleet"), []
    client.wait_until(caller.server_is_ready, "the action")
    goal = action.PlanFleet.Goal(**{name: getattr(request, name) for name in request.get_fields_and_field_types()})
    return done(client, caller.send_goal_async(goal, lambda message: feedback.append(message.feedback))), feedback


def start_endless(client):
    handle, feedback = send_goal(client, endless())
    client.wait_until(lambda: feedback and feedback[-1].stage == "planning", "progress")
    return handle


def test_a_plan_with_the_nodes_own_workspace_reaches_late_subscribers(client):
    problem = load_scenario(DEMO)
    request = request_from_problem(problem, with_workspace=False)
    request.models, request.p_safe = [], 0.0
    plan = client.plan(request)
    assert (plan.header.frame_id, plan.p_safe) == ("map", 0.999)
    again = certify(problem, plan_from_message(plan))
    assert [robot.certificate.peak_risk for robot in again.robots] == [
        robot.certificate.peak_risk for robot in plan.robots
    ]

    paths, markers = (listen(client, Path, "amber/plan", LATCHED), listen(client, MarkerArray, "plan_markers", LATCHED))
    client.wait_until(lambda: paths and markers, "the latched topics")
    assert paths == [plan.robots[0].path]
    assert "amber" in [marker.text for marker in markers[0].markers]

    client.plan(request_from_problem(crossing()))
    client.wait_until(lambda: len(paths) == len(markers) == 2, "the next plan")
    assert not paths[1].poses and "amber" not in [marker.text for marker in markers[1].markers]


BAD = [
    (ErrorCode.TF_ERROR, "header.frame_id is 'odom'", lambda r: setattr(r.header, "frame_id", "odom")),
    (ErrorCode.INVALID_REQUEST, "robots is empty", lambda r: r.robots.clear()),
    (ErrorCode.INVALID_REQUEST, "for 95% write 0.95", lambda r: setattr(r, "p_safe", 95.0)),
    (
        ErrorCode.INVALID_REQUEST,
        "robot east: start_state.mean must be finite",
        lambda r: r.robots[0].start_state.mean.__setitem__(0, np.nan),
    ),
    (
        ErrorCode.INVALID_REQUEST,
        "robot west: start_state.covariance must have 2×2",
        lambda r: r.robots[1].start_state.covariance.pop(),
    ),
    (
        ErrorCode.INVALID_REQUEST,
        "robot east: goal: needs a positive radius",
        lambda r: setattr(r.robots[0].goal, "radius", 0.0),
    ),
    (ErrorCode.INVALID_REQUEST, "'a/b' cannot be part of a topic", lambda r: setattr(r.robots[0], "name", "a/b")),
    (ErrorCode.INVALID_REQUEST, "model bot: K is unstable", lambda r: setattr(r.models[0], "k", [20.0])),
    (
        ErrorCode.INVALID_REQUEST,
        "obstacles[1]: must have exactly one",
        lambda r: r.workspace.obstacles.append(msg.Obstacle()),
    ),
    (ErrorCode.INVALID_PLANNER, "unknown planner 'magic'", lambda r: setattr(r.options, "planner", "magic")),
    (ErrorCode.GOAL_OUTSIDE_MAP, "robot north: goal (40, 5)", lambda r: setattr(r.robots[2].goal.center, "x", 40.0)),
    (
        ErrorCode.START_OCCUPIED,
        "robot east: start (1, 3)",
        lambda r: setattr(r.robots[0].start_state, "covariance", [0.25]),
    ),
    (ErrorCode.TIMEOUT, "time limit", lambda r: setattr(r.options, "time_limit", 1e-6)),
]


@pytest.mark.parametrize(("code", "message", "spoil"), BAD, ids=[case[1] for case in BAD])
def test_a_bad_request_is_explained_and_the_next_is_served(client, code, message, spoil):
    spoil(request := request_from_problem(crossing()))
    response = client.call(PlanFleet, "plan_fleet", request)
    assert response.error_code == code and message in response.error_msg and not response.plan.robots
    assert len(client.plan(request_from_problem(crossing())).robots) == 4


def test_options_reach_the_planner(client):
    request = request_from_problem(crossing())
    default = client.plan(request).plan_id
    request.options = msg.PlannerOptions(planner="cckcbs", low_level="rrt", checker="grid", grid_cells=3, seed=4)
    assert default != client.plan(request).plan_id == client.plan(request).plan_id


def test_the_action_gives_the_same_plan(client):
    request = request_from_problem(crossing())
    outcome = done(client, send_goal(client, request)[0].get_result_async())
    assert outcome.status == GoalStatus.STATUS_SUCCEEDED and outcome.result.plan.plan_id == client.plan(request).plan_id


def test_while_it_plans_it_answers_queues_refuses_and_cancels(client):
    running = start_endless(client)
    assert set_parameter(client, "planner", "merge_bound", 12).successful
    waiting, feedback = send_goal(client, endless())
    client.wait_until(lambda: feedback, "feedback")
    assert feedback[0].stage == "queued"
    assert client.call(PlanFleet, "plan_fleet", request_from_problem(crossing())).error_code == ErrorCode.BUSY
    for handle in (waiting, running):
        handle.cancel_goal_async()
        outcome = done(client, handle.get_result_async())
        assert (outcome.status, outcome.result.error_code) == (GoalStatus.STATUS_CANCELED, ErrorCode.CANCELLED)
    assert client.plan(request_from_problem(crossing())).robots


def test_parameters_are_described_and_checked(client):
    names = client.call(ListParameters, "planner/list_parameters", ListParameters.Request()).result.names
    ours = sorted(set(names) - {"use_sim_time", "start_type_description_service"})
    described = client.call(DescribeParameters, "planner/describe_parameters", DescribeParameters.Request(names=ours))
    assert len(ours) == 14 and all(each.description for each in described.descriptors)
    assert not set_parameter(client, "planner", "grid_cells", 1000).successful
    assert "did you mean 'exact'" in set_parameter(client, "planner", "checker", "exakt").reason


def test_a_client_that_leaves_in_mid_plan_does_no_harm(client):
    request = endless()
    request.options.time_limit = 2.0
    with fleet_client("leaver", client.get_namespace()) as leaver:
        leaver.plan(request_from_problem(crossing()))
        leaver.send(PlanFleet, "plan_fleet", request)
        assert set_parameter(leaver, "planner", "seed", 0).successful
    assert client.plan(request_from_problem(crossing())).robots


def test_the_example_client(client):
    command = [
        sys.executable,
        shared_file("examples", "plan_client.py"),
        "--ros-args",
        "-r",
        f"__ns:={client.get_namespace()}",
    ]
    lines = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout.splitlines()
    assert [line.split()[:2] for line in lines] == [["left", "arrives"], ["right", "arrives"]]


def test_a_second_team_takes_its_own_map_while_planning_and_ends_cleanly_on_ctrl_c(team, client):
    with team(Member("planner_node", {})) as (processes, other):
        request = request_from_problem(crossing(), with_workspace=False)
        assert other.call(PlanFleet, "plan_fleet", request).error_code == ErrorCode.NO_MAP

        running = start_endless(other)
        blocked = np.zeros((60, 80), bool)
        blocked[20:40, 38:42] = True
        maps = other.create_publisher(OccupancyGrid, "map", LATCHED)
        maps.publish(grid_to_message(Grid(blocked, 0.1)))
        other.wait_until(
            lambda: maps.get_subscription_count() and set_parameter(other, "planner", "seed", 1).successful, "the map"
        )
        running.cancel_goal_async()
        other.wait_until(lambda: other.call(PlanFleet, "plan_fleet", request).error_code == ErrorCode.NONE, "a plan")
        assert np.abs(np.array(other.plan(request).robots[0].states[1::2]) - 3).max() > 1.3
        assert client.call(PlanFleet, "plan_fleet", request).error_code == ErrorCode.START_OCCUPIED

        other.check, reply = lambda: None, start_endless(other).get_result_async()
        assert set_parameter(other, "planner", "seed", 2).successful
        processes.running["planner_node"].send_signal(signal.SIGINT)
        assert done(other, reply).result.error_code == ErrorCode.CANCELLED
        assert processes.running["planner_node"].wait(30) == 0
        assert "Traceback" not in processes.log_of("planner_node").read_text()


def test_a_fault_inside_the_planner_is_reported_and_survived(team, monkeypatch):
    """The node is real and runs in this process, so that its planner can be made to fail."""
    with team() as (_, client):
        client.spinner.add_node(PlannerNode(namespace=client.get_namespace(), context=client.context))
        with monkeypatch.context() as patch:
            patch.setattr(api, "solve", lambda *_: 1 / 0)
            response = client.call(PlanFleet, "plan_fleet", request_from_problem(crossing()))
        assert response.error_code == ErrorCode.UNKNOWN and "ZeroDivisionError" in response.error_msg
        assert client.plan(request_from_problem(crossing())).robots


def test_a_bad_config_ends_the_node_with_one_line(team):
    with team(Member("planner_node", {"config": "nowhere.yaml"})) as (processes, _):
        assert processes.running["planner_node"].wait(60) == 2
        assert (
            processes.log_of("planner_node").read_text()
            == "planner_node: nowhere.yaml: cannot be read: No such file or directory\n"
        )
