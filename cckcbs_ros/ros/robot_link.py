"""One robot's sensor and command topics, as its executor uses them."""

import contextlib
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from cckcbs_ros import msg
from cckcbs_ros.arrays import Array
from cckcbs_ros.control.drives import takes_twist
from cckcbs_ros.control.follower import Follower, Reading
from cckcbs_ros.errors import InvalidInput
from cckcbs_ros.ros.geometry import from_time
from cckcbs_ros.ros.node import FleetNode
from cckcbs_ros.ros.qos import LIVE, SENSOR
from cckcbs_ros.ros.robot_messages import command_type, needs_array, read_measurement, to_command

SOURCES = {"odom": Odometry, "pose": PoseWithCovarianceStamped}
RECENT_STEPS = 5  # over which measurements are averaged to see whether a robot is at its start
EARLY = 0.25  # the share of a step by which a stamp may lie ahead of the step that it is used for


class Wiring(NamedTuple):
    """How the robots of an executor node are connected."""

    source: str  # a key of SOURCES
    stamped: bool
    base_frame: str


class RobotLink:
    """Keeps the latest measurements, and sends commands. `on_measurement` is called after each arrives."""

    def __init__(self, node: FleetNode, name: str, wiring: Wiring, on_measurement: Any) -> None:
        self._node, self._name, self._wiring, self._on_measurement = node, name, wiring, on_measurement
        self._inboxes: dict[str, deque[Any]] = {}
        self._publishers: dict[bool, Any] = {}
        self._used = -np.inf
        self._listen(wiring.source, SOURCES[wiring.source])
        self._publisher(twist=True)

    def check_connected(self, follower: Follower) -> None:
        """Raise if a command for this model would reach nobody."""
        publisher = self._publisher(takes_twist(follower.model))
        if not publisher.get_subscription_count():
            raise InvalidInput(f"has no base listening for {publisher.msg_type.__name__} on {publisher.topic_name}")

    def recent(self, follower: Follower, frame: str, now: float) -> list[Reading]:
        """The last few measurements. Raises if there are none, or they are of no use."""
        topic, window = self._topic(follower), max(RECENT_STEPS * follower.dt, 1.0)
        messages = [each for each in self._inboxes[topic] if abs(now - from_time(each.header.stamp)) <= window]
        if not messages:
            stale = (
                f"; the last is stamped {now - from_time(self._inboxes[topic][-1].header.stamp):.3g} s ago"
                if self._inboxes[topic]
                else ""
            )
            raise InvalidInput(f"has no recent measurement on {self._name}/{topic}{stale}")
        return [read_measurement(each, follower.model, follower.tracker.system, frame) for each in messages]

    def take(self, follower: Follower, frame: str, due: float) -> Reading | None:
        """The newest usable measurement for the step at `due`, unless an earlier step has had it."""
        for message in reversed(self._inboxes[self._topic(follower)]):
            stamp = from_time(message.header.stamp)
            if stamp > self._used and -EARLY * follower.dt <= due - stamp < 0.99 * follower.dt:
                with contextlib.suppress(InvalidInput):  # a garbled measurement is a missing one
                    reading = read_measurement(message, follower.model, follower.tracker.system, frame)
                    self._used = stamp
                    return reading._replace(age=due - stamp)
        return None

    def forget(self) -> None:
        """Let any measurement be used again, as after the clock has been reset."""
        self._used = -np.inf

    def send(self, follower: Follower, command: Array | None) -> None:
        """Publish a command; None is zero."""
        twist = takes_twist(follower.model)
        if command is None:
            command = np.zeros(4 if twist else follower.tracker.system.control_size)
        publisher = self._publisher(twist)
        publisher.publish(to_command(publisher.msg_type, command, self._node.header(self._wiring.base_frame)))

    def send_zero_twist(self) -> None:
        """Stop a base whose model is not known."""
        publisher = self._publisher(twist=True)
        publisher.publish(to_command(publisher.msg_type, np.zeros(4), self._node.header(self._wiring.base_frame)))

    def _topic(self, follower: Follower) -> str:
        if not needs_array(follower.model, follower.tracker.system):
            return self._wiring.source
        if "measurement" not in self._inboxes:
            self._listen("measurement", msg.Measurement)
        return "measurement"

    def _listen(self, topic: str, kind: Any) -> None:
        inbox = self._inboxes[topic] = deque(maxlen=RECENT_STEPS)

        def receive(message: Any) -> None:
            inbox.append(message)
            self._on_measurement()

        self._node.robot_subscription(kind, self._name, topic, receive, SENSOR)

    def _publisher(self, twist: bool) -> Any:
        if twist not in self._publishers:
            kind, topic = command_type(twist, self._wiring.stamped)
            self._publishers[twist] = self._node.robot_publisher(kind, self._name, topic, LIVE)
        return self._publishers[twist]
