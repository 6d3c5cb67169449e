"""The executor node. It hosts one robot on that robot's own computer, or many in a simulation."""

import sys
from typing import Any

from cckcbs_ros.control.follower import Gates
from cckcbs_ros.errors import InvalidInput
from cckcbs_ros.model import values
from cckcbs_ros.msg import FleetStatus
from cckcbs_ros.ros.node import FleetNode, run_node
from cckcbs_ros.ros.qos import LIVE
from cckcbs_ros.ros.robot_executor import RobotExecutor
from cckcbs_ros.ros.robot_link import SOURCES, Wiring

STATUS_PERIOD = 0.2


class ExecutorNode(FleetNode):
    """Runs the filter and feedback of each of its robots, for as long as the coordinator is heard."""

    def __init__(self, **options: Any) -> None:
        super().__init__("executor", **options)
        names = self.declare("robots", [""], "The names of the robots to drive")
        if not any(names) or len(set(names)) < len(names):
            raise InvalidInput(f"the parameter robots must list each robot to drive once, got {names}")
        source = self.declare("measurement", "odom", "odom (Odometry) or pose (PoseWithCovarianceStamped)")
        wiring = Wiring(
            source=values.choice(source, "measurement", SOURCES),
            stamped=self.declare_stamped_cmd_vel(),
            base_frame=self.declare("base_frame_id", "base_link", "The frame of a stamped cmd_vel"),
        )
        usual = Gates()
        gates = Gates(
            self.declare(
                "missed_steps",
                usual.missed_steps,
                "Steps in a row without a measurement that stop the fleet",
                (1, 1000),
            ),
            self.declare(
                "deviation_sigmas",
                usual.deviation_sigmas,
                "The distance from the plan that stops the fleet, in σ",
                (1, 100),
            ),
            self.declare("start_sigmas", usual.start_sigmas, "How near its start a robot must be, in σ", (1, 100)),
            self.declare(
                "start_heading", usual.start_heading, "How near its start heading a unicycle must be, in rad", (0, 3.2)
            ),
        )
        self._patience = self.declare(
            "silence_timeout", 1.0, "Seconds without the coordinator before stopping", (0.3, 60)
        )
        period = self.declare(
            "poll_period", 0.01, "Seconds between looks at the clock; keep it under dt / 10", (1e-4, 1)
        )
        self._robots = [RobotExecutor(self, values.topic_name(name, "robots"), wiring, gates) for name in names]
        self._heard = self.moment()
        self.create_subscription(FleetStatus, "fleet_status", self._obey, LIVE)
        self.create_timer(period, self._poll)
        self.every(STATUS_PERIOD, self._report)

    def wind_down(self) -> None:
        for robot in self._robots:
            robot.shut_down()

    def _obey(self, fleet: FleetStatus) -> None:
        self._heard = self.moment()
        for robot in self._robots:
            robot.obey(fleet)

    def _poll(self) -> None:
        for robot in self._robots:
            robot.poll()

    def _report(self) -> None:
        silence = self.moment().since(self._heard)
        for robot in self._robots:
            if silence > self._patience:
                robot.stop(f"has not heard the coordinator for {silence:.1f} s")
            robot.poll()  # a ROS timer does not fire when the clock jumps backwards
            robot.report()


def main() -> int:
    """Run the node."""
    return run_node(ExecutorNode)


if __name__ == "__main__":
    sys.exit(main())
