#!/usr/bin/env python3
"""Measure the planner node as a fleet manager meets it: overhead, cancelling and memory.

usage: scripts/rosenv python scripts/bench_service.py SCENARIO...

The soak uses the first scenario. Memory is read from /proc, so this needs Linux.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from cckcbs_ros.msg import Obstacle
from cckcbs_ros.srv import PlanFleet
from rclpy.action import ActionClient
from visualization_msgs.msg import MarkerArray

from cckcbs_ros import action, load_scenario
from cckcbs_ros.cli.tables import table
from cckcbs_ros.ros.fleet_client import FleetClient, fleet_client
from cckcbs_ros.ros.processes import Processes
from cckcbs_ros.ros.qos import LATCHED
from cckcbs_ros.ros.request_messages import request_from_problem
from cckcbs_ros.ros.team import Member, isolate

CALLS, SOAK_REQUESTS = 5, 500


def overhead(client: FleetClient, request: PlanFleet.Request) -> tuple[float, float]:
    """The median planning time, and the most that a round trip added to it."""
    planning, added = [], []
    for _ in range(CALLS):
        began = time.monotonic()
        planning.append(client.plan(request).planning_time)
        added.append(time.monotonic() - began - planning[-1])
    return statistics.median(planning), max(added)


def marker_count(client: FleetClient) -> int:
    """How many markers show the last plan."""
    received: list[MarkerArray] = []
    subscription = client.create_subscription(MarkerArray, "plan_markers", received.append, LATCHED)
    client.wait_until(lambda: received, "the markers")
    client.destroy_subscription(subscription)
    return len(received[0].markers)


def through_action(
    client: FleetClient, caller: ActionClient, request: PlanFleet.Request, cancel_after: float | None
) -> float:
    """Seconds from cancelling to the result."""
    goal = action.PlanFleet.Goal(**{name: getattr(request, name) for name in request.get_fields_and_field_types()})
    client.wait_until(caller.server_is_ready, "the action")
    sent = caller.send_goal_async(goal)
    client.wait_until(sent.done, "the goal")
    result, moment = sent.result().get_result_async(), time.monotonic() + (cancel_after or 0.0)
    if cancel_after is not None:
        client.wait_until(lambda: time.monotonic() > moment, "the moment to cancel")
        moment = time.monotonic()
        sent.result().cancel_goal_async()
    client.wait_until(result.done, "the result")
    return time.monotonic() - moment


def soak(client: FleetClient, caller: ActionClient, path: str, pid: int) -> list[int]:
    """The node's resident megabytes after every hundred mixed requests, each with new names and obstacles."""
    problem, resident = load_scenario(path), []
    for number in range(SOAK_REQUESTS):
        request = request_from_problem(problem)
        request.options.seed, request.robots[0].name = number, f"guest{number}"
        request.workspace.obstacles.append(Obstacle(center=[1e4 + number] * problem.dimension, radius=0.1))
        if number % 4 == 1:
            request.p_safe = 95.0
        elif number % 4 == 2:
            request.robots[0].goal.center.x = 1e5
        if number % 3:
            client.call(PlanFleet, "plan_fleet", request)
        else:
            through_action(client, caller, request, 0.0 if number % 5 == 0 else None)
        if number % 100 == 99:
            resident.append(int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 // 2**20)
    return resident


def main(paths: list[str]) -> None:
    """Print the figures."""
    isolate()
    with tempfile.TemporaryDirectory() as logs, Processes(Path(logs), "/bench") as processes:
        node = processes.start(Member("planner_node", {}))
        with fleet_client("bench", "/bench") as client:
            caller, rows = ActionClient(client, action.PlanFleet, "plan_fleet"), []
            client.call(PlanFleet, "plan_fleet", PlanFleet.Request())
            memory = soak(client, caller, paths[0], node.pid)
            for path in paths:
                request = request_from_problem(load_scenario(path))
                planning, added = overhead(client, request)
                markers, request.options.improve = marker_count(client), 30.0
                cancel = max(
                    through_action(client, caller, request, planning * (0.2 + share / 4)) for share in range(CALLS)
                )
                rows.append([Path(path).stem, f"{planning:.3f}", f"{added:.2f}", markers, f"{cancel:.2f}"])
    print(table(["scenario", "planning (s)", "added, worst (s)", "markers", "cancel, worst (s)"], rows))
    print(f"Resident MB after each 100 of {SOAK_REQUESTS} mixed requests:", *memory)


if __name__ == "__main__":
    main(sys.argv[1:] or sys.exit(__doc__))
