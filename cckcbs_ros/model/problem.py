"""A planning problem: who goes where, in what workspace, and how safely."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import InvalidInput, naming
from cckcbs_ros.model import limits, values
from cckcbs_ros.model.robots import Linear, RobotModel, Unicycle
from cckcbs_ros.model.shapes import Region
from cckcbs_ros.model.system import System
from cckcbs_ros.model.workspace import Workspace

# A start velocity that the model cannot have is taken for estimation noise within this many σ.
VELOCITY_NOISE_SIGMAS = 5.0


@dataclass(frozen=True, eq=False)
class Start:
    """A Gaussian belief about a robot's state. A short `mean` is padded with zeros.

    Without a `heading`, a moving unicycle faces the way it moves and any other robot faces along x.
    """

    mean: Any
    covariance: Any = 0.0
    heading: float | None = None


@dataclass(frozen=True, eq=False)
class Task:
    """One robot's request. `model` may be empty if there is only one, or one is named "default".

    A `pinned` robot is avoided but never moved, and needs no goal.
    """

    name: str
    start: Start
    goal: Region | None = None
    model: str = ""
    pinned: bool = False


@dataclass(frozen=True, eq=False)
class Robot:
    """A task joined with its model and validated, in terms of the planned position."""

    name: str
    model_name: str
    model: RobotModel
    system: System
    radius: float
    mean: Array
    covariance: Array
    heading: float
    goal: Region | None  # None exactly when the robot is pinned

    @property
    def position(self) -> Array:
        return self.mean[self.system.position]

    @property
    def pinned(self) -> bool:
        return self.goal is None


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that a plan depends on. At every step each robot is safe with probability `p_safe`."""

    workspace: Workspace
    models: Mapping[str, RobotModel]
    tasks: Sequence[Task]
    p_safe: float = 0.95
    dt: float = 0.2
    robots: tuple[Robot, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        values.store(self, p_safe=check_p_safe(self.p_safe), dt=check_dt(self.dt))
        values.store(self, models=dict(self.models), tasks=tuple(self.tasks))
        check_fleet_size(len(self.tasks))
        names = Counter(values.topic_name(task.name, "robot name") for task in self.tasks)
        name, uses = names.most_common(1)[0]
        if uses > 1:
            raise InvalidInput(f"robot name {name!r} is repeated: {uses} robots have it")
        systems: dict[str, System] = {}
        robots = []
        for task in self.tasks:
            with naming(f"robot {task.name}"):
                name = model_name(task.model, self.models)
                if name not in systems:
                    with naming(f"model {name}"):
                        systems[name] = self.models[name].system(self.dt, self.dimension)
                robots.append(self._resolve(task, name, systems[name]))
        values.store(self, robots=tuple(robots))

    @property
    def dimension(self) -> int:
        return self.workspace.dimension

    @property
    def budget(self) -> float:
        """The risk that each robot may run at each step."""
        return 1 - self.p_safe

    def _resolve(self, task: Task, name: str, system: System) -> Robot:
        model, n = self.models[name], system.state_size
        given = values.vector(task.start.mean, "start.mean")
        if len(given) > n:
            raise InvalidInput(f"start.mean has {len(given)} numbers, but the state of {name} has {n}")
        mean = np.concatenate([given, np.zeros(n - len(given))])
        covariance = values.covariance(task.start.covariance, "start.covariance", n)
        if task.start.heading is not None:
            heading = values.number(task.start.heading, "start.heading")
        else:
            heading = math.atan2(mean[3], mean[2]) if isinstance(model, Unicycle) else 0.0
        if isinstance(model, Unicycle):
            _align_velocity(model, mean, covariance, heading)
        if isinstance(model, Linear) and model.state_bounds and not model.state_bounds.contains(mean):
            raise InvalidInput(f"start.mean {values.point(mean)} is outside the state_bounds of {name}")
        if model.lever:
            mean += model.lever * np.array([math.cos(heading), math.sin(heading)])
        goal = None
        if values.flag(task.pinned, "pinned"):
            mean = _pinned_state(system, mean, covariance)
        elif task.goal is None:
            raise InvalidInput("goal is missing")
        elif task.goal.dimension != self.dimension:
            raise InvalidInput(f"goal is {task.goal.dimension}D in a {self.dimension}D workspace")
        else:
            goal = task.goal.shrunk(model.lever) if model.lever else task.goal
        return Robot(task.name, name, model, system, model.reach(self.dt), mean, covariance, heading, goal)


def check_p_safe(value: Any) -> float:
    """A probability of safety that the certifier can resolve."""
    p_safe = values.number(value, "p_safe")
    if not limits.MIN_P_SAFE <= p_safe <= limits.MAX_P_SAFE:
        hint = f"; for {p_safe:g}% write {p_safe / 100:g}" if 50 <= p_safe < 100 else ""
        raise InvalidInput(f"p_safe must be from {limits.MIN_P_SAFE} to {limits.MAX_P_SAFE}, got {p_safe}{hint}")
    return p_safe


def check_dt(value: Any) -> float:
    """A time step within the limits."""
    return values.number(value, "dt", limits.MIN_DT, limits.MAX_DT)


def check_fleet_size(count: int) -> None:
    """Refuse an empty or oversized fleet, before its robots are read."""
    if count == 0:
        raise InvalidInput("robots is empty: there is nobody to plan for")
    if count > limits.MAX_ROBOTS:
        raise InvalidInput(f"{count:,} robots exceed the limit of {limits.MAX_ROBOTS:,}")


def model_name(asked: str, models: Mapping[str, RobotModel]) -> str:
    """The key in `models` that a task means."""
    if not asked and len(models) == 1:
        return next(iter(models))
    if not asked and "default" not in models:
        raise InvalidInput(f"model is missing; the models are: {', '.join(models) or '(none)'}")
    return values.choice(asked or "default", "model", models)


def _align_velocity(model: Unicycle, mean: Array, covariance: Array, heading: float) -> None:
    """Make a start velocity one that the model can have, and add the change to the covariance."""
    along = np.array([math.cos(heading), math.sin(heading)])
    speed = np.clip(mean[2:] @ along, -model.max_speed if model.reverse else 0.0, model.max_speed)
    change = speed * along - mean[2:]
    size = np.linalg.norm(change)
    if size <= 1e-6:
        return
    rounding = 0.01 * abs(speed)  # of a heading written with two decimals
    if size > VELOCITY_NOISE_SIGMAS * math.sqrt(np.linalg.eigvalsh(covariance[2:, 2:])[-1]) + rounding:
        raise InvalidInput(
            f"start.mean has the velocity {values.point(mean[2:])}, but with heading {heading:g} and max_speed "
            f"{model.max_speed:g} the nearest that this unicycle can have is {values.point(speed * along)}"
        )
    mean[2:] += change
    covariance[2:, 2:] += np.outer(change, change)


def _pinned_state(system: System, mean: Array, covariance: Array) -> Array:
    """The state at rest that a pinned robot's noisy estimate stands for."""
    if system.is_at_rest(mean):
        return mean
    rest = np.zeros_like(mean)
    rest[system.position] = mean[system.position]
    noise = VELOCITY_NOISE_SIGMAS * np.sqrt(np.diag(covariance))
    if not system.is_at_rest(rest) or (np.abs(mean - rest) > noise).any():
        raise InvalidInput(f"is pinned, but start.mean {values.point(mean)} is not at rest")
    return rest
