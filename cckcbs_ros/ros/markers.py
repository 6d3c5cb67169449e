"""What RViz shows.

RViz slows with the number of markers, and Python with the number of points. So a large fleet gets fewer
ellipses and coarser lines, and each of its layers of lines becomes a single marker.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from geometry_msgs.msg import Pose, Quaternion, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from cckcbs_ros.arrays import Array
from cckcbs_ros.model.drawing import beliefs_along, colour, corners, ellipse, outline
from cckcbs_ros.model.plan import FleetPlan
from cckcbs_ros.model.problem import Problem
from cckcbs_ros.model.shapes import Box, Disc, Obstacle, Polygon
from cckcbs_ros.model.workspace import Workspace
from cckcbs_ros.ros.geometry import to_point, to_pose, to_quaternion

Colour = tuple[float, float, float]

LARGE_FLEET = 60
MOST_ELLIPSES, MOST_ELLIPSES_EACH, MOST_NAMES, MOST_SOLIDS, MOST_MAP_EDGES = 500, 40, 500, 300, 3000
WALL = (0.45, 0.47, 0.52)
THIN = 0.01  # the height of a flat thing


class Canvas:
    """Collects markers, numbered within each namespace. The first wipes whatever was shown before."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self._markers = [Marker(header=header, ns="clear", action=Marker.DELETEALL)]
        self._counts: dict[str, int] = {}

    def finish(self) -> MarkerArray:
        return MarkerArray(markers=self._markers)

    def add(self, ns: str, kind: int, pose: Pose, size: Sequence[float], rgb: Colour, alpha: float = 1.0) -> Marker:
        x, y, z = (max(float(side), 1e-3) for side in size)
        number = self._counts[ns] = self._counts.get(ns, -1) + 1
        marker = Marker(
            header=self.header,
            ns=ns,
            id=number,
            type=kind,
            pose=pose,
            scale=Vector3(x=x, y=y, z=z),
            color=_rgba(rgb, alpha),
        )
        self._markers.append(marker)
        return marker

    def shape(self, ns: str, shape: Box | Disc, rgb: Colour, alpha: float, height: float = THIN) -> None:
        kind = Marker.CUBE if isinstance(shape, Box) else Marker.CYLINDER if shape.dimension == 2 else Marker.SPHERE
        self.add(ns, kind, to_pose(shape.center, 0.0), [*(2 * shape.half_size), height][:3], rgb, alpha)

    def ellipse(self, ns: str, mean: Array, covariance: Array, rgb: Colour, alpha: float) -> None:
        semi_axes, rotation = ellipse(covariance)
        pose = Pose(position=to_point(mean), orientation=_orientation(rotation))
        self.add(
            ns, Marker.CYLINDER if len(mean) == 2 else Marker.SPHERE, pose, [*(2 * semi_axes), 2 * THIN][:3], rgb, alpha
        )

    def line(self, ns: str, points: Array, rgb: Colour, width: float) -> None:
        marker = self.add(ns, Marker.LINE_STRIP, to_pose((0, 0), 0.0), (width, 0, 0), rgb)
        marker.points = [to_point(point) for point in points.tolist() * (2 if len(points) == 1 else 1)]

    def lines(self, ns: str, strokes: Sequence[tuple[Array, Colour]], width: float) -> None:
        """Many lines as one marker."""
        points, colours = [], []
        for stroke, rgb in strokes:
            ends = [end for pair in pairwise(map(to_point, stroke.tolist())) for end in pair]
            points += ends
            colours += [_rgba(rgb, 1.0)] * len(ends)
        if points:
            marker = self.add(ns, Marker.LINE_LIST, to_pose((0, 0), 0.0), (width, 0, 0), WALL)
            marker.points = points
            if any(rgb != WALL for _, rgb in strokes):
                marker.colors = colours


def plan_markers(problem: Problem, plan: FleetPlan, header: Header, check: Callable[[], None]) -> MarkerArray:
    """Obstacles, named starts, goals, paths and 95% ellipses, in a colour for each robot. `check` may raise."""
    canvas, count = Canvas(header), len(plan.robots)
    width = float(
        np.clip(0.004 * problem.workspace.extent.half_size.max(), 0.01, 0.4 * problem.robots[0].radius + 0.01)
    )
    _draw_workspace(canvas, problem.workspace, width)
    layers: dict[str, list[tuple[Array, Colour]]] = {"starts": [], "goals": [], "paths": []}
    for index, (task, robot, own) in enumerate(zip(problem.tasks, problem.robots, plan.robots)):
        check()
        rgb, path = colour(index), own.states[:, robot.system.position]
        shapes = {"starts": Disc(robot.position, robot.radius), "goals": None if robot.pinned else task.goal}
        for ns, shape in shapes.items():
            if shape and count <= LARGE_FLEET:
                canvas.shape(ns, shape, rgb, *((0.9, 4 * THIN) if ns == "starts" else (0.18, THIN)))
            elif shape:
                layers[ns] += [(line, rgb) for line in outline(shape, 8)]
        if count <= LARGE_FLEET:
            canvas.line("paths", path[corners(path, 0.005)], rgb, width)
        else:
            layers["paths"].append((path[corners(path, robot.radius)], rgb))
        if index < MOST_NAMES:
            size = max(1.2 * robot.radius, 8 * width)
            above = np.append(robot.position, 0.0)[:3] + np.array([0.0, robot.radius + 0.6 * size, robot.radius])
            canvas.add("names", Marker.TEXT_VIEW_FACING, to_pose(above, 0.0), (size,) * 3, rgb).text = robot.name
        if index < MOST_ELLIPSES:
            for mean, covariance in beliefs_along(
                robot, own, int(np.clip(MOST_ELLIPSES // count, 1, MOST_ELLIPSES_EACH))
            ):
                canvas.ellipse("ellipses", mean, covariance, rgb, 0.3)
    for ns, strokes in layers.items():
        check()
        canvas.lines(ns, strokes, width)
    return canvas.finish()


def _draw_workspace(canvas: Canvas, workspace: Workspace, width: float) -> None:
    drawn_as_lines: list[Obstacle] = [workspace.bounds] if workspace.bounds else []
    for obstacle in workspace.obstacles:
        if isinstance(obstacle, Polygon) or len(workspace.obstacles) > MOST_SOLIDS:
            drawn_as_lines.append(obstacle)
        else:
            canvas.shape("obstacles", obstacle, WALL, 0.9, height=0.3)
    strokes = [line for shape in drawn_as_lines[:MOST_MAP_EDGES] for line in outline(shape, 12)]
    if workspace.grid:  # its longest edges; the planning_map topic has all of it
        edges = workspace.grid.outline()
        strokes += list(edges[np.argsort(-np.abs(edges[:, 1] - edges[:, 0]).sum(axis=1))[:MOST_MAP_EDGES]])
    canvas.lines("obstacles", [(stroke, WALL) for stroke in strokes], width)


def _rgba(rgb: Colour, alpha: float) -> ColorRGBA:
    return ColorRGBA(r=rgb[0], g=rgb[1], b=rgb[2], a=alpha)


def _orientation(rotation: Array) -> Quaternion:
    if len(rotation) == 2:
        return to_quaternion(math.atan2(rotation[1, 0], rotation[0, 0]))
    from scipy.spatial.transform import Rotation  # slow to import, and only needed in 3D

    x, y, z, w = Rotation.from_matrix(rotation).as_quat().tolist()
    return Quaternion(x=x, y=y, z=z, w=w)
