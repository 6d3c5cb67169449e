"""A PlanFleet request, of the service or the action, to and from a `Problem`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3

from cckcbs_ros import msg
from cckcbs_ros.errors import InvalidInput, naming
from cckcbs_ros.files.scenario import Scenario
from cckcbs_ros.model import values
from cckcbs_ros.model.problem import Problem, Start, Task, check_fleet_size, model_name
from cckcbs_ros.model.robots import RobotModel
from cckcbs_ros.model.shapes import Box, Disc, Region
from cckcbs_ros.model.system import System
from cckcbs_ros.ros.geometry import flat, from_point, to_point, to_pose, yaw_of
from cckcbs_ros.ros.model_messages import model_from_message, model_to_message, unflatten
from cckcbs_ros.ros.workspace_messages import Workspaces, check_frame, workspace_to_message
from cckcbs_ros.srv import PlanFleet


def chosen_options(message: msg.PlannerOptions) -> dict[str, Any]:
    """The options that a request sets."""
    return {name: value for name in message.get_fields_and_field_types() if (value := getattr(message, name))}


def problem_from_request(request: Any, config: Scenario, workspaces: Workspaces, frame: str) -> Problem:
    """A validated problem. The node's `config` gives whatever the request leaves out."""
    check_frame(request.header.frame_id, frame, "header.frame_id")
    check_fleet_size(len(request.robots))
    workspace, added = workspaces.resolve(request.workspace), {}
    for message in request.models:
        name = message.name or "default"
        with naming(f"model {name}"):
            if name in added:
                raise InvalidInput("is given twice")
            added[name] = model_from_message(message, workspace.dimension)
    models, systems, tasks = {**(config.models or {}), **added}, {}, []
    for robot in request.robots:
        with naming(f"robot {values.topic_name(robot.name, 'robot name')}"):
            name = model_name(robot.model, _candidates(robot.model, models, added))
            if name not in systems:
                with naming(f"model {name}"):
                    systems[name] = models[name].system(config.dt, workspace.dimension)
            goal = None if robot.pinned else _goal(robot.goal, workspace.dimension)
            tasks.append(Task(robot.name, _start(robot, models[name], systems[name]), goal, name, robot.pinned))
    return Problem(workspace, models, tasks, request.p_safe or config.p_safe, config.dt)


def _candidates(
    asked: str, models: Mapping[str, RobotModel], added: Mapping[str, RobotModel]
) -> Mapping[str, RobotModel]:
    """A robot that names no model means the request's only one, if it has just one and there is no default."""
    return added if not asked and len(added) == 1 and "default" not in models else models


def _start(robot: msg.RobotTask, model: RobotModel, system: System) -> Start:
    n, position = system.state_size, system.position
    heading = yaw_of(robot.start.pose.orientation, "start.pose.orientation")
    if len(robot.start_state.mean):
        given = robot.start_state.covariance
        covariance = unflatten(given, "start_state.covariance", n, n) if len(given) else 0.0
        mean = values.vector(list(robot.start_state.mean), "start_state.mean", range(1, n + 1))
        return Start(mean, values.covariance(covariance, "start_state.covariance", n), heading)
    if len(robot.start_state.covariance):
        raise InvalidInput("start_state has a covariance but no mean")
    mean, covariance, size = np.zeros(n), np.zeros((n, n)), len(position)
    pose_covariance = np.reshape(robot.start.covariance, (6, 6))
    mean[position] = values.array(from_point(robot.start.pose.position, size), "start.pose.position")
    covariance[np.ix_(position, position)] = values.covariance(pose_covariance[:size, :size], "start.covariance", size)
    if model.lever:  # an uncertain heading swings the steered point sideways
        used = values.covariance(pose_covariance[np.ix_([0, 1, 5], [0, 1, 5])], "start.covariance", 3)
        swing = model.lever * np.array([-math.sin(heading or 0.0), math.cos(heading or 0.0)])
        jacobian = np.column_stack([np.eye(2), swing])
        covariance = jacobian @ used @ jacobian.T
    return Start(mean, covariance, heading)


def _goal(message: msg.GoalRegion, dimension: int) -> Region:
    with naming("goal"):
        center = values.array(from_point(message.center, dimension), "center")
        if message.radius:
            return Disc(center, message.radius)
        size = values.array(from_point(message.size, dimension), "size")
        if (size < 0).any() or not size.any():
            raise InvalidInput(f"needs a positive radius or size, got the size {values.point(size)}")
        return Box(center - size / 2, center + size / 2)


def request_from_problem(problem: Problem, with_workspace: bool = True) -> PlanFleet.Request:
    """A request for a problem. Without its workspace, the node must have the same one."""
    models = {
        robot.model_name: model_to_message(robot.model_name, robot.model, robot.system) for robot in problem.robots
    }
    request = PlanFleet.Request(models=list(models.values()), p_safe=problem.p_safe)
    if with_workspace:
        request.workspace = workspace_to_message(problem.workspace)
    for task, robot in zip(problem.tasks, problem.robots):
        message = msg.RobotTask(name=robot.name, model=robot.model_name, pinned=robot.pinned)
        message.start.pose = to_pose(robot.position, robot.heading)
        mean = task.start.mean if robot.model.lever else robot.mean
        message.start_state = msg.GaussianBelief(mean=flat(mean), covariance=flat(robot.covariance))
        if task.goal:
            message.goal = goal_to_message(task.goal)
        request.robots.append(message)
    return request


def goal_to_message(goal: Region) -> msg.GoalRegion:
    """A goal region."""
    if isinstance(goal, Disc):
        return msg.GoalRegion(center=to_point(goal.center), radius=goal.radius)
    size = to_point(2 * goal.half_size)
    return msg.GoalRegion(center=to_point(goal.center), size=Vector3(x=size.x, y=size.y, z=size.z))
