"""Workspaces and maps, between messages and the model, and the planner node's own workspace."""

import array
from collections.abc import Sequence

import numpy as np
from nav_msgs.msg import OccupancyGrid

from cckcbs_ros import msg
from cckcbs_ros.errors import CckcbsError, ErrorCode, InvalidInput, naming
from cckcbs_ros.files.scenario import Scenario
from cckcbs_ros.model.grid import Grid, check_map_size
from cckcbs_ros.model.shapes import Box, Disc, Obstacle, Polygon
from cckcbs_ros.model.workspace import Workspace
from cckcbs_ros.ros.geometry import flat, same_frame, to_pose, yaw_of


def check_frame(given: str, frame: str, field: str) -> None:
    """Refuse anything that is not in the planning frame."""
    if not same_frame(given, frame):
        raise InvalidInput(
            f"{field} is {given!r}, but plans are made in {frame!r}; transform it first", ErrorCode.TF_ERROR
        )


def grid_from_message(message: OccupancyGrid, frame: str, free_threshold: int) -> Grid:
    """A map in which unknown cells, and those above the threshold, are blocked."""
    info = message.info
    check_frame(message.header.frame_id, frame, "header.frame_id")
    check_map_size(info.width, info.height)
    if len(message.data) != info.width * info.height:
        raise InvalidInput(f"data has {len(message.data)} cells, but info says {info.width}×{info.height}")
    cells = np.frombuffer(message.data, np.int8).reshape(info.height, info.width)
    yaw = yaw_of(info.origin.orientation, "info.origin.orientation") or 0.0
    resolution = float(str(np.float32(info.resolution)))  # 0.05 was meant, not the float32 nearest to it
    return Grid(
        (cells < 0) | (cells > free_threshold), resolution, [info.origin.position.x, info.origin.position.y, yaw]
    )


def grid_to_message(grid: Grid) -> OccupancyGrid:
    """A map as the planner sees it."""
    message = OccupancyGrid(data=array.array("b", (grid.blocked * np.int8(100)).tobytes()))
    message.info.height, message.info.width = grid.blocked.shape
    message.info.resolution, message.info.origin = grid.resolution, to_pose(grid.origin[:2], grid.origin[2])
    return message


def workspace_to_message(workspace: Workspace) -> msg.Workspace:
    """A whole workspace."""
    message = msg.Workspace(obstacles=[_obstacle_to_message(obstacle) for obstacle in workspace.obstacles])
    if workspace.bounds:
        message.bounds = msg.Bounds(min=flat(workspace.bounds.min), max=flat(workspace.bounds.max))
    if workspace.grid:
        message.map = grid_to_message(workspace.grid)
    return message


def _obstacle_to_message(obstacle: Obstacle) -> msg.Obstacle:
    if isinstance(obstacle, Box):
        return msg.Obstacle(box=msg.Bounds(min=flat(obstacle.min), max=flat(obstacle.max)))
    if isinstance(obstacle, Disc):
        return msg.Obstacle(center=flat(obstacle.center), radius=obstacle.radius)
    return msg.Obstacle(polygon=flat(obstacle.vertices))


def _box(message: msg.Bounds) -> Box | None:
    return Box(list(message.min), list(message.max)) if len(message.min) or len(message.max) else None


def _obstacle(message: msg.Obstacle) -> Obstacle:
    box, is_disc = _box(message.box), bool(len(message.center) or message.radius)
    if (box is not None) + is_disc + bool(len(message.polygon)) != 1:
        raise InvalidInput("must have exactly one of box, center and radius, or polygon")
    if len(message.polygon) % 2:
        raise InvalidInput(f"polygon must be pairs of x and y, got {len(message.polygon)} numbers")
    return box or (
        Disc(list(message.center), message.radius) if is_disc else Polygon(np.reshape(message.polygon, (-1, 2)))
    )


class Workspaces:
    """The workspace for each request. Equal ones are the same object, so that their preparation is reused.

    `take_map` may be called from another thread than `resolve`.
    """

    def __init__(self, config: Scenario, frame: str, free_threshold: int) -> None:
        self._config, self._frame, self._free_threshold = config, frame, free_threshold
        self._map: OccupancyGrid | None = None
        self._recent: list[Workspace] = []

    def take_map(self, message: OccupancyGrid) -> None:
        """Use this map from now on, in place of the configured one."""
        self._map = message

    def resolve(self, message: msg.Workspace) -> Workspace:
        """The request's own workspace, or else the node's with the request's obstacles added."""
        with naming("workspace"):
            obstacles = []
            for index, obstacle in enumerate(message.obstacles):
                with naming(f"obstacles[{index}]"):
                    obstacles.append(_obstacle(obstacle))
            with naming("bounds"):
                bounds = _box(message.bounds)
            with naming("map"):
                given = len(message.map.data) or message.map.info.width or message.map.info.height
                grid = grid_from_message(message.map, self._frame, self._free_threshold) if given else None
            workspace = Workspace(bounds, obstacles, grid) if bounds or grid else self._own(obstacles)
        workspace = next((known for known in self._recent if _are_equal(known, workspace)), workspace)
        self._recent = [workspace, *(known for known in self._recent if known is not workspace)][:3]
        return workspace

    def _own(self, added: Sequence[Obstacle]) -> Workspace:
        configured, latest = self._config.workspace, self._map
        grid = configured.grid if configured else None
        if latest is not None and (configured is None or configured.dimension == 2):
            with naming("the map from the topic"):  # a bad one must not leave an outdated one in use
                grid = grid_from_message(latest, self._frame, self._free_threshold)
        if configured is None and grid is None:
            reason = "there is no map yet: publish one on the map topic, give the request a workspace, or set config"
            raise CckcbsError(reason, ErrorCode.NO_MAP)
        fixed = configured.obstacles if configured else self._config.extra_obstacles
        return Workspace(configured.bounds if configured else None, [*fixed, *added], grid)


def _are_equal(a: Workspace, b: Workspace) -> bool:
    ours, theirs = (a.bounds, a.grid, *a.obstacles), (b.bounds, b.grid, *b.obstacles)
    return len(ours) == len(theirs) and all(
        x is y or (type(x) is type(y) and all(np.array_equal(value, vars(y)[key]) for key, value in vars(x).items()))
        for x, y in zip(ours, theirs)
    )
