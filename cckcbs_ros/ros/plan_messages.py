"""Plans, between messages and the model."""

import dataclasses
import hashlib
from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header

from cckcbs_ros import msg
from cckcbs_ros.errors import InvalidInput
from cckcbs_ros.model import values
from cckcbs_ros.model.drawing import corners
from cckcbs_ros.model.plan import Certificate, FleetPlan, RobotPlan
from cckcbs_ros.model.problem import Problem, Robot
from cckcbs_ros.ros.geometry import flat, from_time, to_pose, to_time
from cckcbs_ros.ros.model_messages import model_to_message

PATH_TOLERANCE = 0.01  # metres or radians by which a thinned path may differ from the plan at any step
LARGE_FLEET = 100  # beyond which the tolerance grows, because poses are slow to build and send


def plan_to_message(problem: Problem, plan: FleetPlan, header: Header, check: Callable[[], None]) -> msg.FleetPlan:
    """A certified plan. `check` is called between robots, and may raise."""
    message = msg.FleetPlan(header=header, dt=plan.dt, p_safe=plan.p_safe, planning_time=plan.planning_time)
    message.warnings = list(plan.warnings)
    tolerance = PATH_TOLERANCE * min(max(len(plan.robots) / LARGE_FLEET, 1.0), 10.0)
    for robot, own in zip(problem.robots, plan.robots):
        check()
        assert own.certificate is not None
        message.robots.append(
            msg.RobotPlan(
                name=own.name,
                model=model_to_message(robot.model_name, robot.model, robot.system),
                pinned=robot.pinned,
                dimension=problem.dimension,
                state_size=robot.system.state_size,
                control_size=robot.system.control_size,
                states=flat(own.states),
                controls=flat(own.controls),
                covariances=flat(own.covariances),
                gain=flat(own.gain),
                headings=flat([] if own.headings is None else own.headings),
                path=_path(robot, own, header, plan.dt, tolerance),
                certificate=msg.Certificate(**dataclasses.asdict(own.certificate)),
            )
        )
    message.plan_id = digest(message)
    return message


def _path(robot: Robot, plan: RobotPlan, header: Header, dt: float, tolerance: float) -> Path:
    positions, start = plan.states[:, robot.system.position], from_time(header.stamp)
    headings = np.full(len(positions), robot.heading) if plan.headings is None else plan.headings
    poses = [
        PoseStamped(
            header=Header(stamp=to_time(start + step * dt), frame_id=header.frame_id),
            pose=to_pose(positions[step], headings[step]),
        )
        for step in corners(np.column_stack([positions, headings]), tolerance)
    ]
    return Path(header=header, poses=poses)


def digest(plan: msg.FleetPlan) -> str:
    """An id that changes if anything that executing or certifying the plan depends on does."""
    total = hashlib.sha256(repr((plan.header.frame_id, plan.dt, plan.p_safe)).encode())
    for robot in plan.robots:
        total.update(
            repr(
                (robot.name, robot.model, robot.pinned, robot.dimension, robot.state_size, robot.control_size)
            ).encode()
        )
        for numbers in (robot.states, robot.controls, robot.covariances, robot.gain, robot.headings):
            total.update(len(numbers).to_bytes(8, "little") + np.asarray(numbers, "<f8").tobytes())
    return total.hexdigest()[:16]


def robot_plan_from_message(message: msg.RobotPlan) -> RobotPlan:
    """One robot's plan."""
    n, m = message.state_size, message.control_size
    steps = len(message.states) // max(n, 1) - 1
    shapes = {
        "gain": (m, n),
        "states": (steps + 1, n),
        "controls": (steps, m),
        "covariances": (max(len(message.covariances) // max(n * n, 1), 1), n, n),
        **({"headings": (steps + 1,)} if len(message.headings) else {}),
    }
    arrays = {name: values.array(getattr(message, name), name) for name in shapes}
    for name, shape in shapes.items():
        if min(n, m) < 1 or steps < 0 or arrays[name].size != np.prod(shape):
            raise InvalidInput(
                f"{name} has {arrays[name].size} numbers, which does not fit {n} states and {m} controls"
            )
    certificate = Certificate(**{f.name: getattr(message.certificate, f.name) for f in dataclasses.fields(Certificate)})
    return RobotPlan(
        message.name, certificate=certificate, **{name: arrays[name].reshape(shapes[name]) for name in shapes}
    )


def plan_from_message(message: msg.FleetPlan) -> FleetPlan:
    """A whole plan."""
    robots = tuple(robot_plan_from_message(robot) for robot in message.robots)
    return FleetPlan(message.dt, message.p_safe, robots, message.planning_time, tuple(message.warnings))
