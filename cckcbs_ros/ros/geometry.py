"""Points, orientations, times and poses, between messages and arrays."""

import array
import math
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, PoseWithCovariance, Quaternion

from cckcbs_ros.arrays import Array
from cckcbs_ros.model import values


def flat(numbers: Any) -> array.array:
    """Any array as a float64[] field, in the one form that rclpy takes without checking each element."""
    return array.array("d", np.ascontiguousarray(numbers, dtype=float).tobytes())


def to_point(coordinates: Any) -> Point:
    """A 2D or 3D position."""
    return Point(
        x=float(coordinates[0]), y=float(coordinates[1]), z=float(coordinates[2]) if len(coordinates) > 2 else 0.0
    )


def from_point(point: Any, dimension: int) -> list[float]:
    """The coordinates of a Point or Vector3."""
    return [point.x, point.y, point.z][:dimension]


def to_quaternion(yaw: float) -> Quaternion:
    """A rotation about the vertical."""
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def yaw_of(q: Quaternion, field: str) -> float | None:
    """The heading of an orientation, which need not have unit length. None if it is all zeros."""
    x, y, z, w = values.array([q.x, q.y, q.z, q.w], field).tolist()
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z) if x or y or z or w else None


def to_pose(position: Any, heading: float) -> Pose:
    """An upright pose."""
    return Pose(position=to_point(position), orientation=to_quaternion(heading))


def to_uncertain_pose(position: Array, covariance: Array, heading: float) -> PoseWithCovariance:
    """An upright pose whose position is uncertain."""
    full = np.zeros((6, 6))
    full[: len(position), : len(position)] = covariance
    return PoseWithCovariance(pose=to_pose(position, heading), covariance=full.ravel())


def to_time(seconds: float) -> Time:
    """A stamp."""
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def from_time(stamp: Time) -> float:
    """A stamp in seconds."""
    return stamp.sec + stamp.nanosec / 1e9


def same_frame(a: str, b: str) -> bool:
    """Whether two frame ids agree. An empty one agrees with any, and a leading slash is from ROS 1."""
    return not a or not b or a.lstrip("/") == b.lstrip("/")
