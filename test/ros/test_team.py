"""Whole simulated teams, each node a process of its own."""

import contextlib
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from builders import DATA, SCENARIOS, room, trip
from cckcbs_ros.msg import ExecutorStatus, FleetStatus
from cckcbs_ros.srv import ExecutePlan
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from ros_helpers import listen, set_parameter
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from cckcbs_ros import CckcbsError, load_scenario
from cckcbs_ros.model.wheels import to_world
from cckcbs_ros.ros.geometry import from_time, to_pose
from cckcbs_ros.ros.plan_messages import plan_from_message
from cckcbs_ros.ros.request_messages import request_from_problem
from cckcbs_ros.ros.robot_messages import read_command
from cckcbs_ros.ros.team import Member, simulated_team

SWAP = DATA / "swap.yaml"
STAMPED = {"enable_stamped_cmd_vel": True}


@pytest.fixture
def planned(team):
    """A context with a running team, a client, and the plan for its scenario."""

    @contextlib.contextmanager
    def planned(scenario=SWAP, speed=20, **parameters):
        members = [
            member._replace(parameters={**member.parameters, **STAMPED, **parameters})
            for member in simulated_team(scenario, speed)
        ]
        with team(*members) as (processes, client):
            yield processes, client, client.plan(request_from_problem(load_scenario(scenario)))

    return planned


def let_pass(client, seconds):
    """Wait for simulated time, and return where the bodies are."""
    client.wait_until(lambda: client.truth, "the simulator")
    end = from_time(client.truth[-1].header.stamp) + seconds
    client.wait_until(lambda: from_time(client.truth[-1].header.stamp) >= end, "time to pass")
    return np.reshape(client.truth[-1].positions, (len(client.truth[-1].names), -1))


def get_under_way(client, plan):
    client.start(plan)
    start = from_time(client.fleet.start_time)
    client.wait_until(lambda: client.truth and from_time(client.truth[-1].header.stamp) > start + 1.2, "the start")


def assert_stands_still(client):
    before = let_pass(client, 1.5)
    assert np.array_equal(let_pass(client, 2)[:3], before[:3])  # the fourth has no brakes, only feedback
    assert np.linalg.norm(before[0] - [2.5, 0]) > 1


def test_plan_execute_and_five_swaps_from_live_beliefs(planned):
    problem = load_scenario(SWAP)
    with planned() as (_, client, plan):
        statuses = [listen(client, ExecutorStatus, f"{robot.name}/status") for robot in problem.robots]
        drawn = [listen(client, MarkerArray, topic) for topic in ("truth_markers", "estimate_markers")]
        assert np.array_equal(let_pass(client, 0), let_pass(client, 3)), "planning must not move a robot"
        request = request_from_problem(problem)
        for _ in range(5):
            client.start(plan)
            outcome = client.finish()
            assert outcome.collisions == 0
            for index, (own, task) in enumerate(zip(plan_from_message(plan).robots, request.robots)):
                assert (
                    np.linalg.norm(outcome.bodies[-1, index] - [task.goal.center.x, task.goal.center.y])
                    < task.goal.radius
                )
                lever = problem.robots[index].model.lever
                assert (
                    np.linalg.norm(outcome.bodies[: own.steps + 1, index] - own.states[:, :2], axis=1).max()
                    < 0.3 + lever
                )
            client.wait_until(
                lambda: all(
                    own[-1].run_id == client.fleet.run_id and own[-1].state == own[-1].ARRIVED for own in statuses
                ),
                "beliefs",
            )
            for task, own in zip(request.robots, statuses):
                task.start_state, task.start.pose.orientation = own[-1].next_start, own[-1].next_orientation
                task.goal.center.x, task.goal.center.y = -task.goal.center.x, -task.goal.center.y
            plan = client.plan(request)
        assert [len(each[-1].markers) for each in drawn] == [1 + 4, 1 + 8]


def test_plain_twists_poses_and_a_pause(planned):
    scenario = SCENARIOS / "turtlebots.yaml"
    with planned(scenario, enable_stamped_cmd_vel=False, measurement="pose") as (_, client, plan):
        commands = listen(client, Twist, "tb0/cmd_vel")
        get_under_way(client, plan)
        assert set_parameter(client, "simulator", "paused", True).successful
        resume = time.monotonic() + 3  # longer than any watchdog's patience
        client.wait_until(lambda: time.monotonic() > resume, "the pause to end")
        assert client.fleet.state == FleetStatus.RUNNING
        assert set_parameter(client, "simulator", "paused", False).successful
        outcome = client.finish()
        assert all(outcome.in_goal(load_scenario(scenario))) and outcome.collisions == 0
        assert 0.1 < max(abs(command.linear.x) for command in commands) <= 0.22


def test_stop_in_mid_run_and_what_may_not_be_started(planned):
    with planned(speed=2, ready_timeout=3.0) as (_, client, plan):
        get_under_way(client, plan)
        with pytest.raises(CckcbsError, match="another plan is starting or running"):
            client.start(plan)
        assert client.call(Trigger, "stop", Trigger.Request()).success
        with pytest.raises(CckcbsError, match="stop was called"):
            client.finish()
        assert_stands_still(client)
        with pytest.raises(CckcbsError, match=r"omni: is not at its start \(-2.5, 0\)"):
            client.start(plan)
        plan.robots[0].states[4] += 0.5
        with pytest.raises(CckcbsError, match="has changed since it was certified"):
            client.start(plan)


def test_a_silent_sensor_stops_everyone(planned):
    with planned(speed=2) as (_, client, plan):
        get_under_way(client, plan)
        set_parameter(client, "simulator", "silent_sensors", ["cart"])
        with pytest.raises(CckcbsError, match="cart: had no measurement for 5 steps"):
            client.finish()
        assert (client.fleet.state, client.fleet.culprit) == (FleetStatus.VOID, "cart")
        assert_stands_still(client)


def test_a_killed_executor_stops_the_others_and_does_not_replay_when_restarted(team):
    planner, coordinator, executor, simulator = simulated_team(SWAP, speed=1)
    others = executor._replace(parameters={**executor.parameters, "robots": ["omni", "base", "sled"]})
    lone = executor._replace(parameters={**executor.parameters, "robots": ["cart"]})
    with team(planner, coordinator, others, simulator) as (processes, client):
        victim = processes.start(lone, "cart_executor")
        statuses = listen(client, ExecutorStatus, "cart/status")
        get_under_way(client, client.plan(request_from_problem(load_scenario(SWAP))))
        victim.kill()
        with pytest.raises(CckcbsError, match="cart: its executor has been silent"):
            client.finish()
        statuses.clear()
        processes.start(lone, "cart_executor")
        client.wait_until(lambda: statuses, "the new executor")
        set_parameter(client, "simulator", "speed", 5.0)
        assert_stands_still(client)
        assert {(status.state, status.run_id) for status in statuses} == {(ExecutorStatus.IDLE, "")}


def test_a_plan_is_not_started_without_executors_that_share_the_clock(team):
    planner, coordinator, executor, simulator = simulated_team(SWAP)
    impatient = coordinator._replace(parameters={**coordinator.parameters, "ready_timeout": 4.0})
    on_wall_time = executor._replace(parameters={"robots": ["omni"]})
    with team(planner, impatient, on_wall_time, simulator) as (_, client):
        plan = client.plan(request_from_problem(load_scenario(SWAP)))
        with pytest.raises(CckcbsError, match=r"omni: its clock is \+.* cart: has no executor that answers"):
            client.start(plan)


def test_nobody_starts_if_a_ready_executor_dies_first(team):
    planner, coordinator, executor, simulator = simulated_team(SWAP)
    early = executor._replace(parameters={**executor.parameters, "robots": ["cart"]})
    late = executor._replace(parameters={**executor.parameters, "robots": ["omni", "base", "sled"]})
    impatient = coordinator._replace(parameters={**coordinator.parameters, "ready_timeout": 8.0})
    with team(planner, impatient, simulator) as (processes, client):
        victim, statuses = processes.start(early, "cart_executor"), listen(client, ExecutorStatus, "cart/status")
        plan = client.plan(request_from_problem(load_scenario(SWAP)))
        reply = client.send(ExecutePlan, "execute_plan", ExecutePlan.Request(plan=plan))
        client.wait_until(lambda: statuses and statuses[-1].ready, "the cart to be ready")
        victim.kill()
        processes.start(late)
        client.wait_until(reply.done, "the refusal")
        assert not reply.result().success and "cart: has no executor that answers" in reply.result().message


def test_executors_stop_without_the_coordinator(planned):
    with planned(speed=1) as (processes, client, plan):
        statuses = listen(client, ExecutorStatus, "omni/status")
        get_under_way(client, plan)
        processes.running.pop("coordinator_node").kill()
        client.wait_until(lambda: statuses[-1].state == ExecutorStatus.STOPPED, "the executor to stop")
        assert "has not heard the coordinator" in statuses[-1].reason


def test_an_executor_that_is_shut_down_sends_zero(planned):
    with planned(speed=1) as (processes, client, plan):
        commands = listen(client, TwistStamped, "omni/cmd_vel")
        get_under_way(client, plan)
        assert commands[-1].twist != Twist()
        (executor := processes.running.pop("executor_node")).send_signal(signal.SIGTERM)
        with pytest.raises(CckcbsError, match="its executor was shut down"):
            client.finish()
        assert executor.wait(30) == 0
        let_pass(client, 0.6)
        assert commands[-1].twist == Twist()


def test_a_base_on_the_wall_clock_with_a_sensor_out_of_step(team):
    """No simulator: the test is the robot, and reports its pose 17 times a second."""
    problem = room(trip("solo", [1, 3], [3, 4], heading=0.7))
    nodes = (
        Member("planner_node", {}),
        Member("coordinator_node", {}),
        Member("executor_node", {"robots": ["solo"], **STAMPED}),
    )
    with team(*nodes) as (_, client):
        commands, position, moments = (
            listen(client, TwistStamped, "solo/cmd_vel"),
            np.array([1.0, 3.0]),
            [time.monotonic()],
        )
        sensor = client.create_publisher(Odometry, "solo/odom", 10)

        def move():
            moments.append(time.monotonic())
            if commands:
                position[:] += to_world(read_command(commands[-1])[:2], 0.7) * (moments[-1] - moments[-2])
            message = Odometry(header=client.header("map"))
            message.pose.pose = to_pose(position, 0.7)
            sensor.publish(message)

        client.every(1 / 17, move)
        client.start(client.plan(request_from_problem(problem)))
        client.wait_until(lambda: client.fleet.state != FleetStatus.RUNNING, "the arrival")
        assert (client.fleet.state, client.fleet.reason) == (FleetStatus.ARRIVED, "")
        assert np.linalg.norm(position - [3, 4]) < 0.45


def test_the_demo_reports_saves_and_leaves_no_process(tmp_path):
    folder = tmp_path / "démo out"
    command = [sys.executable, "-m", "cckcbs_ros.cli.demo", "-o", str(folder), "--no-rviz", "--speed", "30"]
    out = subprocess.run(command, capture_output=True, text=True, check=True, timeout=600).stdout
    assert "Certified: 8 robot(s)" in out and "8 of 8 robots arrived" in out
    assert {"plan.png", "run.gif", "plan.json"} < {path.name for path in folder.iterdir()}
    assert subprocess.run(["pgrep", "-f", str(tmp_path)], check=False).returncode == 1
