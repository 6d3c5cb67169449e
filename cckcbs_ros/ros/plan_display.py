"""The latched topics that show the latest plan."""

from typing import Any

from nav_msgs.msg import OccupancyGrid, Path
from visualization_msgs.msg import MarkerArray

from cckcbs_ros import msg
from cckcbs_ros.model.grid import Grid
from cckcbs_ros.ros.node import FleetNode
from cckcbs_ros.ros.qos import LATCHED
from cckcbs_ros.ros.workspace_messages import grid_to_message


class PlanDisplay:
    """Publishes `<robot>/plan`, `plan_markers` and `planning_map`, leaving nothing of an earlier plan."""

    def __init__(self, node: FleetNode) -> None:
        self._node = node
        self._markers = node.create_publisher(MarkerArray, "plan_markers", LATCHED)
        self._map = node.create_publisher(OccupancyGrid, "planning_map", LATCHED)
        self._grid: Grid | None = None
        self._paths: dict[str, Any] = {}
        self._emptied: set[str] = set()

    def show(self, plan: msg.FleetPlan, markers: MarkerArray, grid: Grid | None) -> None:
        """A robot that has left the fleet gets an empty path, and loses its topic at the plan after."""
        absent = self._paths.keys() - {robot.name for robot in plan.robots}
        for name in absent & self._emptied:
            self._node.destroy_publisher(self._paths.pop(name))
        self._emptied = absent - self._emptied
        for name in self._emptied:
            self._paths[name].publish(Path(header=plan.header))
        for robot in plan.robots:
            if robot.name not in self._paths:
                self._paths[robot.name] = self._node.robot_publisher(Path, robot.name, "plan", LATCHED)
            self._paths[robot.name].publish(robot.path)
        self._markers.publish(markers)
        if grid is not self._grid:
            self._grid, message = grid, grid_to_message(grid) if grid else OccupancyGrid()
            message.header = plan.header
            self._map.publish(message)
