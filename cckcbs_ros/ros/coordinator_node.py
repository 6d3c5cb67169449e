"""The coordinator node: starts a plan for everyone at one time, and stops everyone if anyone fails."""

import math
import sys
import time
import uuid
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from cckcbs_ros import msg
from cckcbs_ros.errors import CckcbsError, InvalidInput, listing
from cckcbs_ros.model import values
from cckcbs_ros.model.drawing import colour
from cckcbs_ros.model.problem import check_dt, check_fleet_size
from cckcbs_ros.model.shapes import Disc
from cckcbs_ros.msg import ExecutorStatus, FleetStatus
from cckcbs_ros.ros.geometry import from_point, from_time, to_time
from cckcbs_ros.ros.markers import Canvas
from cckcbs_ros.ros.node import FleetNode, Moment, run_node
from cckcbs_ros.ros.plan_messages import digest
from cckcbs_ros.ros.qos import LATCHED, LIVE
from cckcbs_ros.ros.status import cause
from cckcbs_ros.srv import ExecutePlan

HEARTBEAT = 0.1
FRESH = 0.5  # seconds for which an executor that said it was ready is believed
CONFIRM_WITHIN = 0.6  # the share of the start delay by which every executor must know the start time


@dataclass
class Member:
    """One executor, as the coordinator knows it."""

    assignments: Any
    subscription: Any
    heard: Moment  # when it last spoke of the present run
    status: ExecutorStatus = field(default_factory=ExecutorStatus)
    received: float = -math.inf  # its last status, by the wall clock
    skew: float = 0.0  # its clock less ours, when its last status came

    def excuse(self, run_id: str, most_skew: float) -> str:
        """Why it cannot start a run; empty if it can."""
        if self.status.offered_run_id != run_id or time.monotonic() - self.received > FRESH:
            return "has no executor that answers"
        if abs(self.skew) > most_skew:
            return f"its clock is {self.skew:+.3g} s from the coordinator's"
        return "" if self.status.ready else self.status.refusal or "has already had this run"


@dataclass
class Offer:
    """A plan that the executors are being asked to get ready for."""

    run_id: str
    plan: msg.FleetPlan
    deadline: float  # by the wall clock
    answered: Future = field(default_factory=Future)  # with why it cannot start, or ""


class CoordinatorNode(FleetNode):
    """Offers `execute_plan` and `stop`, and publishes `fleet_status`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("coordinator", **options)
        self._delay = self.declare("start_delay", 1.0, "Seconds from everyone being ready to the start", (0.5, 60))
        self._wait = self.declare("ready_timeout", 5.0, "Seconds that the executors have to get ready", (0.1, 600))
        self._patience = self.declare(
            "silence_timeout", 1.0, "Seconds of an executor's silence that stop the fleet", (0.3, 60)
        )
        self._skew = self.declare(
            "clock_tolerance", 0.1, "Seconds by which an executor's clock may seem to differ", (0.001, 60)
        )
        self._fleet, self._plan = FleetStatus(), msg.FleetPlan()
        self._members: dict[str, Member] = {}
        self._offer: Offer | None = None
        self._confirm_by = 0.0
        self._moments = deque([self.moment()], maxlen=5)
        self._heartbeats = self.create_publisher(FleetStatus, "fleet_status", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "estimate_markers", LIVE)
        self.create_service(ExecutePlan, "execute_plan", self._execute, callback_group=ReentrantCallbackGroup())
        self.create_service(Trigger, "stop", self._stop)
        self.every(HEARTBEAT, self._beat)
        self.every(2 * HEARTBEAT, self._draw)

    def wind_down(self) -> None:
        self._halt(FleetStatus.STOPPED, "", "the coordinator was shut down")

    @property
    def _watching(self) -> bool:
        return self._fleet.state in (FleetStatus.RUNNING, FleetStatus.ARRIVED)

    async def _execute(self, request: Any, response: Any) -> Any:
        try:
            self._check(request.plan)
        except CckcbsError as error:
            response.message = str(error)
            return response
        offer = self._offer = Offer(uuid.uuid4().hex[:16], request.plan, self.moment().wall + self._wait)
        self._keep_members()
        self._send_assignments(offer)
        response.message = await offer.answered
        if not response.message:
            response.success, response.run_id, response.start_time = (True, offer.run_id, self._fleet.start_time)
        return response

    def _check(self, plan: msg.FleetPlan) -> None:
        if self._offer or self._fleet.state == FleetStatus.RUNNING:
            raise CckcbsError("another plan is starting or running; wait for it, or call stop")
        check_fleet_size(len(_driven(plan)))
        check_dt(plan.dt)
        if plan.plan_id != digest(plan):
            raise InvalidInput("the plan does not match its plan_id: it has changed since it was certified")
        for robot in plan.robots:
            values.topic_name(robot.name, "robot name")

    def _stop(self, _request: Any, response: Any) -> Any:
        self._halt(FleetStatus.STOPPED, "", "stop was called")
        response.success, response.message = True, "the fleet has been told to stop"
        return response

    def _halt(self, state: int, culprit: str, reason: str) -> None:
        self._answer(cause(culprit, reason))
        if self._watching or self._fleet.state == FleetStatus.IDLE:  # the first cause is the one to keep
            self._fleet.state, self._fleet.culprit, self._fleet.reason = state, culprit, reason
            self.get_logger().warning(f"stopping the fleet: {cause(culprit, reason)}")
        self._publish()

    def _answer(self, refusal: str) -> None:
        if offer := self._offer:
            self._offer = None
            offer.answered.set_result(refusal)

    def _keep_members(self) -> None:
        """Have topics for the robots of the present plan and of the offered one, and for no others."""
        names = {
            robot.name
            for plan in (self._plan, self._offer.plan if self._offer else self._plan)
            for robot in _driven(plan)
        }
        for name in self._members.keys() - names:
            gone = self._members.pop(name)
            self.destroy_publisher(gone.assignments)
            self.destroy_subscription(gone.subscription)
        for name in names - self._members.keys():
            assignments = self.robot_publisher(msg.Assignment, name, "assignment", LIVE)
            subscription = self.robot_subscription(ExecutorStatus, name, "status", self._hear, LIVE)
            self._members[name] = Member(assignments, subscription, self.moment())

    def _hear(self, status: ExecutorStatus) -> None:
        if not (member := self._members.get(status.name)):
            return
        was_in_run, member.status = member.status.run_id == self._fleet.run_id, status
        member.received = time.monotonic()
        member.skew = from_time(status.header.stamp) - self.moment().ros
        if status.run_id == self._fleet.run_id:
            member.heard = self.moment()
        if not self._watching:
            return
        if status.run_id == self._fleet.run_id and status.state in (ExecutorStatus.FAULT, ExecutorStatus.STOPPED):
            self._halt(FleetStatus.VOID, status.name, status.reason)
        elif status.run_id != self._fleet.run_id and was_in_run:
            self._halt(FleetStatus.VOID, status.name, "lost its plan: its executor has restarted, or there are two")

    def _beat(self) -> None:
        now = self.moment()
        self._moments.append(now)
        if self._watching:
            self._watch(now)
        if self._offer:
            self._negotiate(self._offer, now)
        self._publish()

    def _watch(self, now: Moment) -> None:
        members = {robot.name: self._members[robot.name] for robot in _driven(self._plan)}
        for name, member in members.items():
            if member.status.run_id != self._fleet.run_id and now.ros > self._confirm_by:
                self._halt(FleetStatus.VOID, name, "did not confirm the start time")
                return
            if (silence := now.since(member.heard)) > self._patience:
                self._halt(FleetStatus.VOID, name, f"its executor has been silent for {silence:.1f} s")
                return
        statuses = [member.status for member in members.values() if member.status.run_id == self._fleet.run_id]
        self._fleet.arrived = sum(status.state == ExecutorStatus.ARRIVED for status in statuses)
        if self._fleet.arrived == self._fleet.robots:
            self._fleet.state = FleetStatus.ARRIVED

    def _negotiate(self, offer: Offer, now: Moment) -> None:
        # Messages take wall time to arrive however fast a simulation runs, so allowances scale with its pace.
        first = self._moments[0]
        pace = max((now.ros - first.ros) / max(now.wall - first.wall, HEARTBEAT), 1.0)
        excuses = [
            cause(robot.name, excuse)
            for robot in _driven(offer.plan)
            if (excuse := self._members[robot.name].excuse(offer.run_id, self._skew * pace))
        ]
        if not first.ros:
            excuses.insert(0, "the coordinator has use_sim_time, but no clock")
        if not excuses:
            self._start(offer, now, self._delay * pace)
        elif now.wall > offer.deadline:
            self._answer(f"not ready after {self._wait:g} s: {listing(excuses, 5)}")
        else:
            self._send_assignments(offer)

    def _send_assignments(self, offer: Offer) -> None:
        for robot in _driven(offer.plan):
            if (member := self._members[robot.name]).status.offered_run_id != offer.run_id:
                member.assignments.publish(
                    msg.Assignment(header=offer.plan.header, run_id=offer.run_id, dt=offer.plan.dt, plan=robot)
                )

    def _start(self, offer: Offer, now: Moment, delay: float) -> None:
        start = math.ceil((now.ros + delay) / offer.plan.dt) * offer.plan.dt  # so the steps are a simulator's own
        self._plan, self._confirm_by = offer.plan, now.ros + CONFIRM_WITHIN * delay
        self._fleet = FleetStatus(state=FleetStatus.RUNNING, run_id=offer.run_id, plan_id=offer.plan.plan_id)
        self._fleet.start_time, self._fleet.robots = to_time(start), len(_driven(offer.plan))
        for member in self._members.values():
            member.heard = now
        self._answer("")

    def _publish(self) -> None:
        self._fleet.header = self.header(self._plan.header.frame_id)
        self._heartbeats.publish(self._fleet)

    def _draw(self) -> None:
        """Show where each filter believes its robot is."""
        if not self._markers.get_subscription_count():
            return
        canvas = Canvas(self.header(self._plan.header.frame_id))
        for index, robot in enumerate(self._plan.robots):
            if not robot.pinned and len((status := self._members[robot.name].status).belief.mean):
                mean = np.array(from_point(status.pose.pose.position, robot.dimension))
                covariance = np.reshape(status.pose.covariance, (6, 6))[: robot.dimension, : robot.dimension]
                canvas.shape("estimates", Disc(mean, status.radius), colour(index), 0.35, height=0.12)
                canvas.ellipse("filter ellipses", mean, covariance, (0.1, 0.1, 0.1), 0.4)
        self._markers.publish(canvas.finish())


def _driven(plan: msg.FleetPlan) -> list[msg.RobotPlan]:
    return [robot for robot in plan.robots if not robot.pinned]


def main() -> int:
    """Run the node."""
    return run_node(CoordinatorNode)


if __name__ == "__main__":
    sys.exit(main())
