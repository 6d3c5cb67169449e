"""Pictures and animations of a scenario and its plan."""

import math
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.animation import FFMpegWriter, PillowWriter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import InvalidInput
from cckcbs_ros.files.text import check_writable, replacing
from cckcbs_ros.model.drawing import beliefs_along, colour, ellipse, outline
from cckcbs_ros.model.plan import FleetPlan
from cckcbs_ros.model.problem import Problem
from cckcbs_ros.model.shapes import Disc
from cckcbs_ros.risk.certifier import executed_systems

PICTURES, ANIMATIONS = (".png", ".svg", ".pdf", ".jpg", ".jpeg"), (".gif", ".mp4")
MOST_FRAMES, FRAMES_PER_SECOND = 100, 10
MOST_NAMES, MOST_ELLIPSES = 60, 1500
WALL = "#555b63"


def save_plot(problem: Problem, plan: FleetPlan | None, path: Path, bodies: Array | None = None) -> None:
    """Write a picture or an animation, by the file's ending.

    An animation shows the nominal bodies, or else the true ones in `bodies[step, robot]`.
    """
    kind = path.suffix.lower()
    if kind not in PICTURES + ANIMATIONS:
        raise InvalidInput(f"{path}: the name must end in one of {', '.join(PICTURES + ANIMATIONS)}")
    if kind == ".mp4" and not shutil.which("ffmpeg"):
        raise InvalidInput(f"{path}: writing .mp4 needs ffmpeg; .gif does not")
    check_writable(path)
    if plan is not None:
        executed_systems(problem, plan, lambda: None)
    elif kind in ANIMATIONS:
        raise InvalidInput(f"{path}: an animation needs a plan")
    drawing = _Drawing(problem)
    with replacing(path) as temporary:
        if plan is not None and kind in ANIMATIONS:
            writer = (PillowWriter if kind == ".gif" else FFMpegWriter)(fps=FRAMES_PER_SECOND)
            with writer.saving(drawing.figure, str(temporary), dpi=80):
                drawing.animate(plan, bodies, writer)
        else:
            drawing.draw_still(plan)
            drawing.figure.savefig(temporary, format=kind[1:], dpi=130)


class _Drawing:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._flat = problem, problem.dimension == 2
        self._colours = [colour(index) for index in range(len(problem.robots))]
        size = 2 * problem.workspace.extent.half_size
        aspect = float(np.clip(size[1] / size[0], 0.25, 1.5)) if self._flat else 0.8
        height = round(4 * (7.6 * aspect + 1.0)) / 4
        self.figure = Figure(figsize=(8.5, height))
        self.figure.subplots_adjust(left=0.08, right=0.975, bottom=0.6 / height, top=1 - 0.4 / height)
        FigureCanvasAgg(self.figure)
        self._axes: Any = self.figure.add_subplot(projection=None if self._flat else "3d")
        self._draw_workspace()
        goals = [None if robot.pinned else task.goal for task, robot in zip(problem.tasks, problem.robots)]
        self._lines([outline(goal) if goal else [] for goal in goals], linewidth=0.9, linestyle="--")

    def draw_still(self, plan: FleetPlan | None) -> None:
        robots = self._problem.robots
        self._areas([outline(Disc(robot.position, robot.radius)) for robot in robots], alpha=0.9)
        for robot, own in zip(robots if len(robots) <= MOST_NAMES else (), self._colours):
            above = robot.position + np.eye(len(robot.position))[-1] * 1.2 * robot.radius
            self._axes.text(*above, robot.name, color=own, fontsize=8, ha="center", va="bottom", weight="bold")
        title = f"{len(robots)} robots, p_safe {self._problem.p_safe:g}: starts and goals"
        if plan is not None:
            self._draw_paths(plan, alpha=1.0)
            most = max(MOST_ELLIPSES // len(robots), 1) if self._flat else 10
            along = [beliefs_along(robot, own, most) for robot, own in zip(robots, plan.robots)]
            self._areas([[line for belief in own for line in _ellipse_lines(*belief)] for own in along], alpha=0.2)
            title += ", paths and 95% ellipses"
        self._axes.set_title(title, fontsize=10)

    def animate(self, plan: FleetPlan, bodies: Array | None, writer: Any) -> None:
        robots, last = self._problem.robots, plan.steps if bodies is None else len(bodies) - 1
        self._draw_paths(plan, alpha=0.35)
        for step in [*range(0, last, math.ceil((last + 1) / MOST_FRAMES)), *[last] * 5]:
            spreads, discs = [], []
            for index, (robot, own) in enumerate(zip(robots, plan.robots)):
                mean = own.states[min(step, own.steps), robot.system.position]
                covariance = robot.system.position_block(own.covariances[min(step, len(own.covariances) - 1)])
                spreads.append(_ellipse_lines(mean, covariance, robot.radius))
                body = Disc(mean, robot.radius) if bodies is None else Disc(bodies[step, index], robot.model.radius)
                discs.append(outline(body, 16))
            artists = [self._areas(spreads, alpha=0.2), self._areas(discs, alpha=0.95)]
            whose = "nominal" if bodies is None else "simulated"
            self._axes.set_title(
                f"t = {step * plan.dt:.1f} s: {whose} bodies, and their planned 95% regions", fontsize=10
            )
            writer.grab_frame()
            for artist in artists:
                artist.remove()

    def _draw_paths(self, plan: FleetPlan, alpha: float) -> None:
        paths = [[own.states[:, robot.system.position]] for robot, own in zip(self._problem.robots, plan.robots)]
        self._lines(paths, linewidth=1.3 if len(paths) <= MOST_NAMES else 0.5, alpha=alpha)

    def _draw_workspace(self) -> None:
        workspace, axes = self._problem.workspace, self._axes
        shapes = [line for obstacle in workspace.obstacles for line in outline(obstacle)]
        rim = outline(workspace.bounds) if workspace.bounds else []
        low, high = workspace.extent.min, workspace.extent.max
        if not self._flat:
            axes.add_collection3d(Line3DCollection(shapes + rim, colors=WALL, linewidths=0.8))
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]), zlabel="z (m)")
            axes.set_box_aspect(high - low)
        else:
            if grid := workspace.grid:
                frame = Affine2D().scale(grid.resolution).rotate(grid.origin[2]).translate(*grid.origin[:2])
                extent = (0, grid.blocked.shape[1], 0, grid.blocked.shape[0])
                axes.imshow(
                    grid.blocked,
                    "Greys",
                    vmin=0,
                    vmax=1.45,
                    origin="lower",
                    extent=extent,
                    transform=frame + axes.transData,
                )
                if len(border := grid.outline().reshape(-1, 2)):  # much of a saved map is unknown space
                    low, high = np.maximum(low, border.min(axis=0)), np.minimum(high, border.max(axis=0))
            axes.add_collection(PolyCollection(shapes, color=WALL))
            axes.add_collection(LineCollection(rim, colors=WALL, linewidths=2))
            pad = 0.01 * (high - low).max()
            axes.set(xlim=(low[0] - pad, high[0] + pad), ylim=(low[1] - pad, high[1] + pad), aspect="equal")
        axes.set(xlabel="x (m)", ylabel="y (m)")

    def _coloured(self, by_robot: list[list[Array]]) -> tuple[list[Array], list[tuple[float, float, float]]]:
        return [line for own in by_robot for line in own], [c for own, c in zip(by_robot, self._colours) for _ in own]

    def _lines(self, by_robot: list[list[Array]], **style: Any) -> Any:
        lines, colours = self._coloured(by_robot)
        collection = (LineCollection if self._flat else Line3DCollection)(lines, colors=colours, **style)
        if lines:
            (self._axes.add_collection if self._flat else self._axes.add_collection3d)(collection)
        return collection

    def _areas(self, by_robot: list[list[Array]], alpha: float) -> Any:
        if not self._flat:
            return self._lines(by_robot, linewidth=0.7, alpha=min(2 * alpha, 1.0))
        rims, colours = self._coloured(by_robot)
        return self._axes.add_collection(PolyCollection(rims, color=colours, alpha=alpha, linewidth=0.5))


def _ellipse_lines(mean: Array, covariance: Array, margin: float = 0.0) -> list[Array]:
    semi_axes, rotation = ellipse(covariance)
    return [mean + (ring * (semi_axes + margin)) @ rotation.T for ring in outline(Disc(np.zeros(len(mean)), 1.0), 20)]
