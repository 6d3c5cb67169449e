"""A problem, prepared for planning: its covariance tables, checks, motion models and roadmaps."""

import math
from collections import OrderedDict
from statistics import NormalDist
from weakref import WeakKeyDictionary

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.model.problem import Problem
from cckcbs_ros.model.workspace import Workspace
from cckcbs_ros.planning.motion.moves import Track
from cckcbs_ros.planning.motion.tables import build_motion, start_row
from cckcbs_ros.planning.roadmap import Body, Roadmap, build_roadmap
from cckcbs_ros.planning.scene import Scene, over_steps
from cckcbs_ros.planning.watch import Watch
from cckcbs_ros.risk.allocation import Policy
from cckcbs_ros.risk.covariance import Spreads
from cckcbs_ros.risk.walls import walls_of

FINEST_LEVEL = 2  # each level halves the roadmap's spacing
MOST_NODES = 400_000
NODE_WORK = 2e7  # nodes times robots at level 0, since each robot needs its own table of distances
ROADMAPS_KEPT = 12  # per workspace
STEADY_SECONDS = 20.0  # a covariance that has not settled by then is taken as it is

_roadmaps: WeakKeyDictionary[Workspace, OrderedDict[object, Roadmap]] = WeakKeyDictionary()


class Site:
    """What every planner works from. Robots are known by their index."""

    def __init__(self, problem: Problem, spreads: Spreads, policy: Policy, watch: Watch) -> None:
        self.problem, self.robots, self.watch = problem, problem.robots, watch
        self.pinned = [index for index, robot in enumerate(self.robots) if robot.pinned]
        self.movable = [index for index, robot in enumerate(self.robots) if not robot.pinned]
        spreads = over_steps(spreads)
        self.scene = Scene(walls_of(problem.workspace), spreads, policy, 1 - 0.999 * problem.budget)
        self.settled = int((spreads.last - spreads.first).max())

        # A model's roadmap is built for the widest steady covariance among its robots.
        self.steady = [self._steady_step(index) for index in range(len(self.robots))]
        widths = spreads.rows[spreads.first + self.steady, 6]
        self.separations = 2 * spreads.radius - NormalDist().inv_cdf(policy.budget / 2) * np.sqrt(2 * widths)
        ranked = sorted(range(len(self.robots)), key=lambda index: (not self.robots[index].pinned, widths[index]))
        examples = {self.robots[index].model_name: index for index in ranked}
        self._bodies = [Body(index, self.steady[index]) for index in examples.values()]
        numbers = {name: number for number, name in enumerate(examples)}
        self.model_of = [numbers[robot.model_name] for robot in self.robots]
        self.motion = build_motion([self.robots[body.robot] for body in self._bodies], problem.dt, problem.dimension)
        self.starts = np.array([start_row(self.motion, robot) for robot in self.robots])
        self.stride = self._longest_step()
        self._pitches = [self._base_pitch(model) for model in range(len(self._bodies))]
        self._own_roadmaps: dict[tuple[int, float], Roadmap] = {}

    def body(self, robot: int) -> Body:
        return Body(robot, self.steady[robot])

    def stride_of(self, robot: int) -> float:
        """Metres per step at full speed."""
        return float(self.motion.models["stride"][self.model_of[robot]])

    def standing(self, robot: int) -> Track:
        """The track of a robot that stays at its start."""
        return Track(self.starts[robot : robot + 1])

    def separation(self, robot: int) -> float:
        """About how near two such robots may come."""
        return float(self.separations[robot])

    def pitch(self, robot: int, level: int) -> float:
        """The spacing of a robot's roadmap."""
        pitch = self._pitches[self.model_of[robot]]
        for _ in range(level):
            if self._node_count(pitch / 2) <= MOST_NODES:
                pitch /= 2
        return pitch

    def roadmap(self, robot: int, level: int) -> Roadmap:
        """A robot's roadmap, which is built once for as long as its workspace lives."""
        model, pitch = self.model_of[robot], self.pitch(robot, level)
        if (model, pitch) not in self._own_roadmaps:
            body, workspace = self._bodies[model], self.problem.workspace
            kept = _roadmaps.setdefault(workspace, OrderedDict())
            key = (pitch, self.robots[robot].radius, self._spread(body).tobytes(), self.scene.policy)
            roadmap = kept.pop(key, None) or build_roadmap(workspace, self.scene, body, pitch, self.watch.check)
            kept[key] = self._own_roadmaps[model, pitch] = roadmap
            while len(kept) > ROADMAPS_KEPT:
                kept.popitem(last=False)
        return self._own_roadmaps[model, pitch]

    def _spread(self, body: Body) -> Array:
        return self.scene.spreads.rows[self.scene.spreads.first[body.robot] + body.step]

    def _steady_step(self, robot: int) -> int:
        spreads = self.scene.spreads
        widths = spreads.rows[spreads.first[robot] : spreads.last[robot] + 1, 6]
        begin = min(max(int(STEADY_SECONDS / self.problem.dt), 100), len(widths) - 1)
        return begin + int(widths[begin:].argmax())

    def _longest_step(self) -> float:
        linear = self.motion.models["states"] > 0  # whose top speed is only an estimate
        longest = (self.motion.models["stride"] * np.where(linear, 2.0, 1.0)).max()
        drifts = [(robot.system.A @ robot.mean - robot.mean)[robot.system.position] for robot in self.robots]
        return float(max(longest, np.linalg.norm(drifts, axis=1).max()))

    def _node_count(self, pitch: float) -> float:
        extent = self.problem.workspace.extent
        return float(np.prod(2 * extent.half_size / pitch + 1)) * (3 if extent.dimension == 3 else 1)

    def _base_pitch(self, model: int) -> float:
        """A little under the robots' separation, or else a map's own cell if that is about their size."""
        separation, grid = (float(f"{self.separation(self._bodies[model].robot):.2g}"), self.problem.workspace.grid)
        pitch = 0.7 * separation
        if grid and grid.resolution > pitch / 2:
            pitch = grid.resolution / math.ceil(grid.resolution / (2 * separation))
        while self._node_count(pitch) > np.clip(NODE_WORK / len(self.robots), 30_000, MOST_NODES / 4):
            pitch *= 2 if grid and pitch <= grid.resolution / 2 else 1.25
        return pitch
