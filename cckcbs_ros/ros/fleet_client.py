"""A blocking client of a team: plan, execute, and watch the simulated robots until they arrive."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from cckcbs_ros import msg
from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import CckcbsError, ErrorCode
from cckcbs_ros.model.problem import Problem
from cckcbs_ros.msg import FleetStatus
from cckcbs_ros.ros.geometry import from_time
from cckcbs_ros.ros.node import FleetNode
from cckcbs_ros.ros.qos import BACKLOG, LATCHED
from cckcbs_ros.ros.status import cause
from cckcbs_ros.srv import ExecutePlan, PlanFleet

PATIENCE = 600.0  # seconds; a planner that compiles for the first time takes over a minute to appear


class Outcome(NamedTuple):
    """What happened in a simulated run."""

    bodies: Array  # [step, robot]
    collisions: int
    collided: list[str]

    def in_goal(self, problem: Problem) -> list[bool]:
        """Whether each robot ended in its goal."""
        ends = zip(problem.tasks, problem.robots, self.bodies[-1])
        return [robot.pinned or bool(task.goal and task.goal.contains(end)) for task, robot, end in ends]

    def summary(self, problem: Problem) -> str:
        """One line."""
        who = f" ({', '.join(self.collided)})" if self.collided else ""
        arrived = f"{sum(self.in_goal(problem))} of {len(problem.robots)} robots arrived in their goals"
        return f"{arrived}, with {self.collisions} collisions{who}."


@contextmanager
def fleet_client(name: str, namespace: str = "", arguments: list[str] | None = None) -> Iterator["FleetClient"]:
    """A client in a ROS context of its own."""
    context = rclpy.Context()
    rclpy.init(args=arguments or [], context=context, signal_handler_options=SignalHandlerOptions.NO)
    client = FleetClient(name, namespace=namespace, context=context)
    try:
        yield client
    finally:
        client.destroy_node()
        context.shutdown()


class FleetClient(FleetNode):
    """`check` is called whenever the client waits, and may raise to end the wait."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.fleet, self.patience = FleetStatus(), PATIENCE
        self.truth: list[msg.SimulatorStatus] = []
        self.check: Callable[[], None] = lambda: None
        self.spinner = SingleThreadedExecutor(context=self.context)
        self.spinner.add_node(self)
        self._callers: dict[str, Any] = {}
        self.create_subscription(FleetStatus, "fleet_status", lambda status: setattr(self, "fleet", status), LATCHED)
        self.create_subscription(msg.SimulatorStatus, "simulator_status", self.truth.append, BACKLOG)

    def wait_until(self, condition: Callable[[], Any], what: str, seconds: float | None = None) -> None:
        """Spin until a condition holds, for at most `seconds` or else `patience`."""
        seconds = seconds or self.patience
        deadline = time.monotonic() + seconds
        while not condition():
            self.check()
            if time.monotonic() > deadline:
                raise CckcbsError(f"gave up after {seconds:g} s of waiting for {what}")
            self.spinner.spin_once(0.05)

    def send(self, kind: Any, service: str, request: Any) -> Any:
        """Call a service once it is there. Returns the future of its response."""
        if service not in self._callers:
            self._callers[service] = self.create_client(kind, service, qos_profile=BACKLOG)
        self.wait_until(self._callers[service].service_is_ready, f"the service {service}")
        return self._callers[service].call_async(request)

    def call(self, kind: Any, service: str, request: Any) -> Any:
        """Call a service, and wait for its response."""
        future = self.send(kind, service, request)
        self.wait_until(future.done, f"a reply from {service}")
        return future.result()

    def plan(self, request: PlanFleet.Request) -> msg.FleetPlan:
        """A certified plan, or an error."""
        response = self.call(PlanFleet, "plan_fleet", request)
        if response.error_code:
            raise CckcbsError(response.error_msg, ErrorCode(response.error_code))
        return response.plan

    def start(self, plan: msg.FleetPlan) -> None:
        """Execute a plan, and return once the fleet's status is about that run."""
        self.truth.clear()
        response = self.call(ExecutePlan, "execute_plan", ExecutePlan.Request(plan=plan))
        if not response.success:
            raise CckcbsError(f"the plan was not started: {response.message}")
        self.wait_until(lambda: self.fleet.run_id == response.run_id, "the run to begin")

    def finish(self) -> Outcome:
        """Wait until all have arrived, or raise with why they were stopped."""
        self.wait_until(lambda: self.fleet.state != FleetStatus.RUNNING, "the robots to arrive", float("inf"))
        if self.fleet.state != FleetStatus.ARRIVED:
            raise CckcbsError(f"the fleet stopped: {cause(self.fleet.culprit, self.fleet.reason)}")
        begin, end = from_time(self.fleet.start_time) - 1e-6, from_time(self.fleet.header.stamp) - 1e-6
        self.wait_until(lambda: self.truth and from_time(self.truth[-1].header.stamp) >= end, "the simulator", 30)
        steps = [status for status in self.truth if from_time(status.header.stamp) >= begin]
        bodies = np.array([np.reshape(status.positions, (len(status.names), -1)) for status in steps])
        return Outcome(bodies, steps[-1].collisions, list(steps[-1].collided))
