"""What passes between an executor and its robot: measurements one way and commands the other."""

from typing import Any

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64MultiArray, Header

from cckcbs_ros import msg
from cckcbs_ros.arrays import Array
from cckcbs_ros.control.drives import takes_twist
from cckcbs_ros.control.follower import Reading
from cckcbs_ros.errors import InvalidInput
from cckcbs_ros.model import values
from cckcbs_ros.model.robots import RobotModel, Unicycle
from cckcbs_ros.model.system import System
from cckcbs_ros.model.wheels import facing, to_body, to_world
from cckcbs_ros.ros.geometry import flat, from_point, same_frame, to_pose, yaw_of


def needs_array(model: RobotModel, system: System) -> bool:
    """Whether a model measures states that odometry does not have, and so needs the `measurement` topic."""
    return not takes_twist(model) and bool(np.delete(system.C, system.position, axis=1).any())


def read_measurement(message: Any, model: RobotModel, system: System, frame: str) -> Reading:
    """An Odometry, PoseWithCovarianceStamped or Measurement as y. Its own covariance is ignored, for R."""
    if not same_frame(message.header.frame_id, frame):
        raise InvalidInput(f"measures in the frame {message.header.frame_id!r}, but its plan is in {frame!r}")
    if isinstance(message, msg.Measurement):
        return Reading(values.vector(list(message.values), "its measurement", [len(system.C)]), 0.0)
    pose, state = message.pose.pose, np.zeros(system.state_size)
    heading = yaw_of(pose.orientation, "its measured orientation") or 0.0
    state[system.position] = from_point(pose.position, len(system.position))
    if model.lever:
        state += model.lever * facing(heading)
    if isinstance(model, Unicycle) and system.C[:, 2:].any():
        if not isinstance(message, Odometry):
            raise InvalidInput(
                "has a model whose C measures velocity, which a pose lacks; use odom, or a C of position alone"
            )
        state[2:] = to_world(np.array(from_point(message.twist.twist.linear, 2)), heading)
    return Reading(system.C @ values.array(state, "its measurement"), heading)


def to_odometry(state: Array, heading: float, model: RobotModel, system: System, header: Header) -> Odometry:
    """A measured state, as a robot would report it."""
    message = Odometry(header=header)
    position = state[system.position] - (model.lever * facing(heading) if model.lever else 0.0)
    message.pose.pose = to_pose(position, heading)
    if isinstance(model, Unicycle):
        message.twist.twist.linear.x, message.twist.twist.linear.y = to_body(state[2:], heading).tolist()
    return message


def command_type(twist: bool, stamped: bool) -> tuple[Any, str]:
    """The message type and topic of a robot's commands."""
    return ((TwistStamped if stamped else Twist), "cmd_vel") if twist else (Float64MultiArray, "control")


def to_command(kind: Any, command: Array, header: Header) -> Any:
    """A command as a message of the given type."""
    if kind is Float64MultiArray:
        return Float64MultiArray(data=flat(command))
    x, y, z, turn_rate = command.tolist()
    twist = Twist(linear=Vector3(x=x, y=y, z=z), angular=Vector3(z=turn_rate))
    return TwistStamped(header=header, twist=twist) if kind is TwistStamped else twist


def read_command(message: Any) -> Array:
    """The inverse of `to_command`."""
    if isinstance(message, Float64MultiArray):
        return np.array(message.data)
    twist = getattr(message, "twist", message)
    return np.array([*from_point(twist.linear, 3), twist.angular.z])
