"""The simulator node: the true robots of a scenario, their sensors, and the clock.

It goes in lockstep with whoever is commanding its robots. After each step it waits for their commands, so
running faster than real time, or on a busy machine, changes nothing but how long a run takes.
"""

import sys
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from cckcbs_ros import msg
from cckcbs_ros.arrays import Array
from cckcbs_ros.control.contacts import Contacts
from cckcbs_ros.control.drives import takes_twist
from cckcbs_ros.control.plants import Plant
from cckcbs_ros.files.scenario import load_scenario
from cckcbs_ros.model import values
from cckcbs_ros.model.drawing import colour
from cckcbs_ros.model.problem import Robot
from cckcbs_ros.model.shapes import Disc
from cckcbs_ros.ros.geometry import flat, to_time
from cckcbs_ros.ros.markers import Canvas
from cckcbs_ros.ros.node import FleetNode, run_node
from cckcbs_ros.ros.qos import BACKLOG, LIVE
from cckcbs_ros.ros.robot_link import SOURCES
from cckcbs_ros.ros.robot_messages import command_type, needs_array, read_command, to_odometry

# Seconds of wall time to wait for a command before moving the clock half a step on, which lets an executor
# that lacks a measurement go without; and then before giving up on it.
NUDGE_AFTER, GIVE_UP_AFTER = 0.25, 1.0


class SimulatedRobot:
    """One robot. Its wheels stop when a step has no command, and wheels that stand still do not slip."""

    def __init__(self, node: "SimulatorNode", robot: Robot, plant: Plant, source: str, stamped: bool) -> None:
        self.name, self.plant, self.expected = robot.name, plant, False
        self.command: Array | None = None
        self._node, self._under_way = node, False
        self._size = 4 if takes_twist(robot.model) else robot.system.control_size
        self._unmeasure = np.linalg.pinv(robot.system.C)
        self._kind, topic = (
            (msg.Measurement, "measurement") if needs_array(robot.model, robot.system) else (SOURCES[source], source)
        )
        self._sensor = node.robot_publisher(self._kind, robot.name, topic, LIVE)
        kind, topic = command_type(takes_twist(robot.model), stamped)
        node.robot_subscription(kind, robot.name, topic, self._receive, LIVE)

    def _receive(self, message: Any) -> None:
        command = read_command(message)
        if len(command) == self._size and np.isfinite(command).all():
            self.command = command
            self._node.advance_if_ready()

    def move(self) -> None:
        """Take one step."""
        command = np.zeros(self._size) if self.command is None else self.command
        self.expected, self.command = self.command is not None, None
        self._under_way |= bool(command.any())
        if self._under_way:  # until then it keeps its start state, even one in motion
            self.plant.apply_command(command[None, None])
        if command.any():
            self.plant.disturb()

    def sense(self, header: Header) -> None:
        """Publish a noisy measurement."""
        plant, y = self.plant, self.plant.measure()[0, 0]
        if self._kind is msg.Measurement:
            self._sensor.publish(msg.Measurement(header=header, values=flat(y)))
            return
        state = plant.state[0, 0] + self._unmeasure @ (y - plant.system.C @ plant.state[0, 0])
        odometry = to_odometry(state, plant.heading[0, 0], plant.model, plant.system, header)
        self._sensor.publish(
            odometry if self._kind is Odometry else PoseWithCovarianceStamped(header=header, pose=odometry.pose)
        )


class SimulatorNode(FleetNode):
    """Publishes `/clock`, each robot's measurements, `simulator_status` and `truth_markers`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("simulator", **options)
        self._problem = problem = load_scenario(
            self.declare("scenario", "", "The scenario file whose robots to simulate")
        )
        self._frame = self.declare("frame_id", "map", "The frame of the measurements")
        source = values.choice(self.declare("measurement", "odom", "odom or pose"), "measurement", SOURCES)
        stamped, seed = self.declare_stamped_cmd_vel(), self.declare("seed", 0, "Of the noise", (0, 2**62))
        self.declare("speed", 1.0, "The most simulated seconds per second", (0.01, 1000), live=True)
        self.declare("paused", False, "Stops the clock", live=True)
        self.declare("silent_sensors", [""], "Robots whose measurements are withheld", live=True)
        generators = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(len(problem.robots)))
        self._robots: list[SimulatedRobot] = [
            SimulatedRobot(self, robot, Plant([robot], 1, problem.dt, rng), source, stamped)
            for robot, rng in zip(problem.robots, generators)
        ]
        self._contacts = Contacts(problem)
        self._touching = np.zeros(len(self._robots), bool)
        self._status = msg.SimulatorStatus(names=[robot.name for robot in self._robots])
        self._clocks = self.create_publisher(Clock, "/clock", LIVE)
        self._statuses = self.create_publisher(msg.SimulatorStatus, "simulator_status", BACKLOG)
        self._markers = self.create_publisher(MarkerArray, "truth_markers", LIVE)
        self._step, self._began, self._due, self._nudged = (1, 0.0, 0.0, False)  # a stamp of zero would mean "unset"
        self._publish()
        self.every(0.005, self.advance_if_ready)
        self.every(0.1, self._draw)

    def advance_if_ready(self) -> None:
        """Take the next step if its time has come and every expected command is in."""
        now, waited = time.monotonic(), time.monotonic() - self._began
        if self.value("paused"):
            self._began = now
            return
        missing = {robot.name for robot in self._robots if robot.expected and robot.command is None}
        if (
            missing
            and not self._nudged
            and (waited > NUDGE_AFTER or missing <= set(self.value("silent_sensors") or ()))
        ):
            self._clocks.publish(Clock(clock=to_time((self._step + 0.5) * self._problem.dt)))
            self._nudged = True
        if now >= self._due and (not missing or waited > GIVE_UP_AFTER):
            for robot in self._robots:
                robot.move()
            self._step += 1
            self._publish()

    def _publish(self) -> None:
        header = Header(stamp=to_time(self._step * self._problem.dt), frame_id=self._frame)
        self._clocks.publish(Clock(clock=header.stamp))
        silent = self.value("silent_sensors") or ()
        for robot in self._robots:
            if robot.name not in silent:
                robot.sense(header)
        bodies = np.concatenate([robot.plant.body for robot in self._robots], axis=1)
        touching, status = self._contacts.touching(bodies)[0], self._status
        status.collisions += int((touching & ~self._touching).sum())
        status.collided = sorted({*status.collided, *(status.names[index] for index in np.flatnonzero(touching))})
        status.header, status.positions, self._touching = header, flat(bodies), touching
        self._statuses.publish(status)
        self._began, self._nudged, period = time.monotonic(), False, self._problem.dt / self.value("speed")
        self._due = max(self._due + period, self._began + period / 2)

    def _draw(self) -> None:
        if self._markers.get_subscription_count():
            canvas = Canvas(self._status.header)
            for index, (robot, touching) in enumerate(zip(self._robots, self._touching)):
                body = Disc(robot.plant.body[0, 0], robot.plant.model.radius)
                canvas.shape("bodies", body, (1.0, 0.0, 0.0) if touching else colour(index), 1.0, height=0.1)
            self._markers.publish(canvas.finish())


def main() -> int:
    """Run the node."""
    return run_node(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
