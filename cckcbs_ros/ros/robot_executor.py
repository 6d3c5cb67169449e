"""One robot's executor: which plan it holds, when it steps, and when it stops.

An Assignment only offers a plan. The robot moves when the coordinator's heartbeat names that run, with a
start time that is still to come. Neither is latched for it, so a restarted executor stays still.
"""

import dataclasses
import math
from dataclasses import dataclass

from geometry_msgs.msg import PoseWithCovarianceStamped

from cckcbs_ros import msg
from cckcbs_ros.control.drives import takes_twist
from cckcbs_ros.control.follower import Follower, Gates, Void
from cckcbs_ros.errors import CckcbsError, InvalidInput
from cckcbs_ros.model.problem import check_dt
from cckcbs_ros.msg import ExecutorStatus, FleetStatus
from cckcbs_ros.ros.geometry import flat, from_time, to_quaternion, to_uncertain_pose
from cckcbs_ros.ros.model_messages import model_from_message
from cckcbs_ros.ros.node import FleetNode
from cckcbs_ros.ros.plan_messages import robot_plan_from_message
from cckcbs_ros.ros.qos import LIVE
from cckcbs_ros.ros.robot_link import RobotLink, Wiring
from cckcbs_ros.ros.status import cause

GRACE = 0.25  # the share of a step for which a late measurement is awaited
ROUNDING = 1e-6  # seconds
ACTIVE = (ExecutorStatus.WAITING, ExecutorStatus.RUNNING, ExecutorStatus.ARRIVED)


@dataclass
class Run:
    """A plan that this robot has been offered, or follows."""

    id: str
    frame: str
    follower: Follower
    start: float = math.inf
    step: int = 0  # the next one to take; negative while waiting

    @property
    def due(self) -> float:
        return self.start + self.step * self.follower.dt


class RobotExecutor:
    """Drives one robot."""

    def __init__(self, node: FleetNode, name: str, wiring: Wiring, gates: Gates) -> None:
        self._node, self._name, self._gates = node, name, gates
        self._status = ExecutorStatus(name=name)
        self._offer: Run | None = None
        self._next: Run | None = None  # has a start time; until then `_run` goes on holding its goal
        self._run: Run | None = None
        self._last: Follower | None = None
        self._link = RobotLink(node, name, wiring, self.poll)
        self._statuses = node.robot_publisher(ExecutorStatus, name, "status", LIVE)
        self._beliefs = node.robot_publisher(PoseWithCovarianceStamped, name, "belief", LIVE)
        node.robot_subscription(msg.Assignment, name, "assignment", self._consider, LIVE)

    def obey(self, fleet: FleetStatus) -> None:
        """Start or stop, as the coordinator's heartbeat says."""
        if fleet.state == FleetStatus.RUNNING and self._offer and self._offer.id == fleet.run_id:
            run, self._offer = self._offer, None
            self._status.run_id, run.start = run.id, from_time(fleet.start_time)
            run.step = min(math.ceil((self._node.moment().ros - run.start) / run.follower.dt), 0)
            self._next, self._last = run, run.follower
            if self._run:
                self._run.follower.expect_next_plan()
            self._enter(ExecutorStatus.WAITING)
        elif fleet.state not in (FleetStatus.RUNNING, FleetStatus.ARRIVED):
            self.stop(cause(fleet.culprit, fleet.reason) or "the coordinator has restarted")
        elif fleet.run_id != self._status.run_id:
            self.stop("another plan was started without it")

    def stop(self, reason: str, state: int = ExecutorStatus.STOPPED) -> None:
        """Halt, if it is doing anything."""
        if self._status.state not in ACTIVE or self._last is None:
            return
        self._next = None
        if self._run and not takes_twist(self._run.follower.model):
            self._link.send(self._run.follower, self._run.follower.halt())
        else:
            self._run = None
            self._link.send(self._last, None)
        self._enter(state, reason)

    def shut_down(self) -> None:
        """Leave the base with a zero command."""
        self.stop("its executor was shut down", ExecutorStatus.FAULT)
        self._run = self._offer = None
        if self._last:
            self._link.send(self._last, None)
        else:
            self._link.send_zero_twist()

    def poll(self) -> None:
        """Take the step that is due, if any."""
        now = self._node.moment().ros + ROUNDING
        try:
            if self._next:
                self._count_down(self._next, now)
            if self._run:
                self._step(self._run, now)
        except CckcbsError as error:
            self.stop(str(error), ExecutorStatus.FAULT)
        except Exception as error:  # the filter cannot be trusted even to brake
            self._run = None
            self.stop(f"failed with {error!r}", ExecutorStatus.FAULT)

    def report(self) -> None:
        """Publish the status."""
        status = self._status
        if self._offer:
            status.refusal = self._objection(self._offer)
        status.ready = bool(self._offer and not status.refusal)
        status.header = self._node.header(self._run.frame if self._run else "")
        status.belief, status.next_start = msg.GaussianBelief(), msg.GaussianBelief()
        if self._run:
            follower = self._run.follower
            mean, covariance, heading = follower.next_start()
            status.step, status.radius = follower.tracker.step, follower.model.radius
            status.belief = msg.GaussianBelief(
                mean=flat(follower.tracker.estimate), covariance=flat(follower.tracker.error)
            )
            status.next_start = msg.GaussianBelief(mean=flat(mean), covariance=flat(covariance))
            status.pose, status.next_orientation = _pose(follower), to_quaternion(heading)
        self._statuses.publish(status)

    def _consider(self, assignment: msg.Assignment) -> None:
        if assignment.run_id == self._status.offered_run_id:
            return
        self._status.offered_run_id, self._offer = assignment.run_id, None
        try:
            self._offer = Run(assignment.run_id, assignment.header.frame_id, self._follower(assignment))
        except CckcbsError as error:
            self._status.refusal = f"cannot read its plan: {error}"
        self.report()

    def _follower(self, assignment: msg.Assignment) -> Follower:
        given, dt = assignment.plan, check_dt(assignment.dt)
        plan, model = robot_plan_from_message(given), model_from_message(given.model, given.dimension)
        system = model.system(dt, given.dimension)
        if plan.name != self._name or plan.gain.shape != system.K.shape:
            raise InvalidInput(f"it is for {plan.name!r}, with {given.state_size} states")
        return Follower(model, dataclasses.replace(system, K=plan.gain), plan, dt, self._gates)

    def _objection(self, run: Run) -> str:
        try:
            readings = self._link.recent(run.follower, run.frame, self._node.moment().ros)
            self._link.check_connected(run.follower)
        except CckcbsError as error:
            return str(error)
        return run.follower.objection_to_start(readings)

    def _count_down(self, run: Run, now: float) -> None:
        if now < run.due:
            return
        if now > run.start + run.follower.dt:
            raise Void(f"learnt of the start {now - run.start:.3g} s too late")
        readings = self._link.recent(run.follower, run.frame, now)
        if objection := run.follower.objection_to_start(readings, holding=self._run is not None):
            raise Void(objection)
        if now < run.start:
            run.step = math.floor((now - run.start) / run.follower.dt) + 1
            if not self._run:
                self._link.send(run.follower, None)
            return
        self._run, self._next, run.step = run, None, 1
        self._link.forget()
        self._link.send(run.follower, run.follower.begin(readings[-1].heading))
        self._enter(ExecutorStatus.RUNNING)

    def _step(self, run: Run, now: float) -> None:
        follower = run.follower
        if follower.halted and abs(now - run.due) > 2 * follower.dt:
            run.start += now - run.due  # it has no schedule left to keep, but must go on braking
        if now < run.due - 2 * follower.dt:
            raise Void("saw the clock jump backwards")
        if now > run.due + 2 * follower.dt:
            raise Void(f"fell {now - run.due:.3g} s behind its plan")
        if now < run.due:
            return
        reading = self._link.take(follower, run.frame, run.due)
        if reading is None and now < run.due + GRACE * follower.dt:
            return
        run.step += 1
        self._link.send(follower, follower.advance(reading))
        if self._beliefs.get_subscription_count():
            self._beliefs.publish(PoseWithCovarianceStamped(header=self._node.header(run.frame), pose=_pose(follower)))
        if follower.arrived and self._status.state == ExecutorStatus.RUNNING:
            self._enter(ExecutorStatus.ARRIVED)

    def _enter(self, state: int, reason: str = "") -> None:
        self._status.state, self._status.reason = state, reason
        if state == ExecutorStatus.FAULT:
            self._node.get_logger().error(cause(self._name, reason))
        self.report()


def _pose(follower: Follower) -> object:
    (mean, covariance), system = follower.body(), follower.tracker.system
    return to_uncertain_pose(mean[system.position], system.position_block(covariance), follower.heading)
