#!/usr/bin/env python3
"""Ask a running planner_node to swap two robots, and print their certificates."""

import sys

import rclpy
from cckcbs_ros.msg import Bounds, RobotModel, RobotTask
from cckcbs_ros.srv import PlanFleet


def task(name: str, start_x: float, goal_x: float) -> RobotTask:
    """A trip along y = 2, from a start that is known to within 5 cm."""
    robot = RobotTask(name=name, model="amr")
    robot.start.pose.position.x, robot.start.pose.position.y = start_x, 2.0
    robot.start.covariance[0] = robot.start.covariance[7] = 0.05**2
    robot.goal.center.x, robot.goal.center.y, robot.goal.radius = goal_x, 2.0, 0.3
    return robot


def main() -> int:
    """Make one request."""
    request = PlanFleet.Request(robots=[task("left", 1.0, 7.0), task("right", 7.0, 1.0)], p_safe=0.99)
    request.header.frame_id = "map"
    request.workspace.bounds = Bounds(min=[0.0, 0.0], max=[8.0, 4.0])
    request.models = [
        RobotModel(name="amr", type="single_integrator", radius=0.25, max_speed=1.0, q=[1e-4], r=[0.0025])
    ]

    rclpy.init()
    node = rclpy.create_node("plan_client")
    client = node.create_client(PlanFleet, "plan_fleet")
    while not client.wait_for_service(timeout_sec=5.0):
        print("waiting for plan_fleet", file=sys.stderr)
    future = client.call_async(request)
    rclpy.spin_until_future_complete(node, future)
    response = future.result()
    rclpy.shutdown()

    if response.error_code != PlanFleet.Response.NONE:
        print(f"error {response.error_code}: {response.error_msg}", file=sys.stderr)
        return 1
    for robot in response.plan.robots:
        seconds = len(robot.controls) // robot.control_size * response.plan.dt
        print(f"{robot.name} arrives after {seconds:.1f} s, with a peak risk of {robot.certificate.peak_risk:.2g}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
