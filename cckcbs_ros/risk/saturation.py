"""Whether feedback fits within the actuators. Where it does not, the Gaussian model stops holding."""

import math
from collections.abc import Sequence

import numpy as np

from cckcbs_ros.model.plan import RobotPlan
from cckcbs_ros.model.problem import Problem, Robot
from cckcbs_ros.model.robots import DiffDrive, Linear, Unicycle
from cckcbs_ros.risk.covariance import feedback_sigma

SIGMAS = 3.0  # of feedback for which there should be room
UNITS = {"speed": " m/s", "turn_rate": " rad/s", "accel": " m/s²", "control": ""}


def saturation_warnings(problem: Problem, plans: Sequence[RobotPlan]) -> tuple[str, ...]:
    """One warning for each stated actuator limit that is too low, naming the robot that needs most."""
    worst: dict[tuple[str, str], tuple[float, str]] = {}
    for robot, plan in zip(problem.robots, plans):
        if robot.pinned or not robot.model.actuator_limits:
            continue
        for actuator, (nominal, feedback) in _demands(robot, plan, problem.dt).items():
            limit, need = robot.model.actuator_limits.get(actuator, math.inf), nominal + feedback
            if need > worst.get((robot.model_name, actuator), (limit, ""))[0]:
                worst[robot.model_name, actuator] = (
                    need,
                    (
                        f"robot {robot.name} (model {robot.model_name}): feedback would saturate {actuator}: the plan "
                        f"uses {nominal:.3g} and {SIGMAS:g}σ of feedback adds {feedback:.3g}, over the actuator limit "
                        f"of {limit:g}{UNITS[actuator]}; the certificate assumes no saturation"
                    ),
                )
    return tuple(message for _, message in worst.values())


def _demands(robot: Robot, plan: RobotPlan, dt: float) -> dict[str, tuple[float, float]]:
    """For each actuator, the most that the plan asks of it and what feedback may add."""
    model = robot.model
    feedback = SIGMAS * feedback_sigma(robot.system, plan.gain, robot.covariance)
    controls = plan.controls.reshape(-1, robot.system.control_size)
    if isinstance(model, Linear):
        return {"control": (np.abs(controls).max(initial=0.0), feedback)}
    if isinstance(model, Unicycle) and plan.headings is not None:
        speeds = np.linalg.norm(plan.states[:, 2:], axis=1)
        turn_rate = np.abs(np.diff(np.unwrap(plan.headings))).max(initial=0.0) / dt
        # Sideways feedback turns a unicycle by its ratio to the speed; this takes the mean speed.
        swerve = math.atan2(feedback * dt, speeds.mean()) / dt
        return {"accel": (np.abs(np.diff(speeds)).max(initial=0.0) / dt, feedback), "turn_rate": (turn_rate, swerve)}
    speed = np.linalg.norm(controls, axis=1).max(initial=0.0)
    if isinstance(model, DiffDrive):
        return {"speed": (speed, feedback), "turn_rate": (speed / model.offset, feedback / model.offset)}
    return {"speed": (speed, feedback)}
