"""What all our nodes share: described parameters, clocks, and a main loop that ends cleanly.

Every node runs on a single-threaded executor, because the multi-threaded one stalls timers under load
(ros2/rclpy#1223). Callbacks that must wait are coroutines.
"""

import gc
import logging
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import rclpy
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Header

from cckcbs_ros.errors import CckcbsError

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks


class Moment(NamedTuple):
    """An instant by the ROS clock and by the wall, in seconds."""

    ros: float
    wall: float

    def since(self, earlier: "Moment") -> float:
        """The time that has passed by both, so that neither a pause nor a fast simulation looks like silence."""
        return min(self.ros - earlier.ros, self.wall - earlier.wall)


class FleetNode(Node):
    """The base of our nodes."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)

    def declare(
        self, name: str, default: Any, text: str, limits: tuple[float, float] | None = None, live: bool = False
    ) -> Any:
        """Declare a parameter and return its value. Only a `live` one may be changed while the node runs."""
        descriptor = ParameterDescriptor(description=text, read_only=not live)
        if limits and isinstance(default, int):
            descriptor.integer_range = [IntegerRange(from_value=limits[0], to_value=limits[1], step=1)]
        elif limits:
            descriptor.floating_point_range = [
                FloatingPointRange(from_value=float(limits[0]), to_value=float(limits[1]))
            ]
        return self.declare_parameter(name, default, descriptor).value

    def declare_stamped_cmd_vel(self) -> bool:
        """Nav2's switch, with the default that Nav2 has in this distribution."""
        default = os.environ.get("ROS_DISTRO") not in ("humble", "iron", "jazzy")
        return bool(self.declare("enable_stamped_cmd_vel", default, "cmd_vel is TwistStamped rather than Twist"))

    def value(self, name: str) -> Any:
        """A parameter's present value."""
        return self.get_parameter(name).value

    def robot_publisher(self, kind: Any, robot: str, topic: str, qos: Any) -> Any:
        """A publisher on `<robot>/<topic>`.

        It has none of rclpy's default event handlers. The executor's work per wake grows with the square of
        their number, and for 500 robots it would starve the planner of the GIL.
        """
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, f"{robot}/{topic}", qos, event_callbacks=quiet)

    def robot_subscription(self, kind: Any, robot: str, topic: str, callback: Callable[[Any], None], qos: Any) -> Any:
        """A subscription to `<robot>/<topic>`, likewise without event handlers."""
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        return self.create_subscription(kind, f"{robot}/{topic}", callback, qos, event_callbacks=quiet)

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        """A timer by the wall clock, which runs even while simulated time is paused."""
        return self.create_timer(seconds, callback, clock=self._steady)

    def moment(self) -> Moment:
        """Now."""
        return Moment(self.get_clock().now().nanoseconds / 1e9, time.monotonic())

    def header(self, frame: str) -> Header:
        """A header stamped now."""
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=frame)

    def wind_down(self) -> None:
        """Called once before the node ends, while it can still publish."""


def run_node(make: Callable[[], FleetNode]) -> int:
    """Spin a node until SIGINT or SIGTERM. Returns the exit code."""
    rclpy.init(args=sys.argv, signal_handler_options=SignalHandlerOptions.NO)  # rclpy's would forbid a last message
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.basicConfig(format="[%(levelname)s] %(message)s")
    logging.getLogger("cckcbs_ros").setLevel(logging.INFO)
    try:
        node = make()
    except (CckcbsError, ParameterException) as error:
        print(f"{os.path.basename(sys.argv[0])}: {error}", file=sys.stderr)  # noqa: PTH119
        return 2
    except KeyboardInterrupt:
        return 0
    gc.freeze()  # numba's many objects would make each full collection a pause of tenths of a second
    stop, executor = threading.Event(), SingleThreadedExecutor()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    executor.add_node(node)
    node.every(0.1, lambda: None)  # Python handles a signal only once the executor's wait returns
    while not stop.is_set():
        _spin_once(node, executor, None)
    node.wind_down()
    deadline = time.monotonic() + 0.3
    while time.monotonic() < deadline:  # for last replies and commands to leave
        _spin_once(node, executor, 0.05)
    node.destroy_node()
    rclpy.shutdown()
    return 0


def _spin_once(node: FleetNode, executor: SingleThreadedExecutor, timeout: float | None) -> None:
    try:
        executor.spin_once(timeout)
    except Exception:  # such as a reply to a client that has gone; one callback must not end the node
        node.get_logger().error(traceback.format_exc())
