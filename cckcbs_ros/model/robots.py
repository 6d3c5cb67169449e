"""Robot models. Their limits bind the nominal plan; feedback comes on top, up to `actuator_limits`."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import InvalidInput, naming
from cckcbs_ros.model import values
from cckcbs_ros.model.shapes import Box
from cckcbs_ros.model.system import System, build_system


@dataclass(frozen=True, eq=False, kw_only=True)
class RobotModel(ABC):
    """What all models share. A matrix is a number (times the identity), a diagonal or a list of rows.

    The body is the disc of `radius`, or the smallest one about the origin that holds `footprint`.
    """

    type: ClassVar[str]
    actuators: ClassVar[tuple[str, ...]]  # the keys that `actuator_limits` may have

    Q: Any
    R: Any
    radius: float = 0.0
    footprint: Any = None
    C: Any = None
    K: Any = None
    actuator_limits: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        radius = values.number(self.radius, "radius", low=0)
        if self.footprint is not None:
            footprint = values.array(self.footprint, "footprint")
            if footprint.ndim != 2 or footprint.shape[1] not in (2, 3):
                raise InvalidInput("footprint must be a list of [x, y] or [x, y, z] vertices")
            radius = max(radius, float(np.linalg.norm(footprint, axis=1).max(initial=0.0)))
        if radius == 0:
            raise InvalidInput("needs a positive radius or a footprint")
        with naming("actuator_limits"):
            limits = values.fields(self.actuator_limits, (), self.actuators)
            limits = {name: values.positive(limit, name) for name, limit in limits.items()}
        values.store(self, radius=radius, actuator_limits=limits)

    def _require_positive(self, *names: str) -> None:
        values.store(self, **{name: values.positive(getattr(self, name), name) for name in names})

    @abstractmethod
    def _motion(self, dt: float, dimension: int) -> tuple[Array, Array, list[int]]:
        """A, B and the indices of the position in the state."""

    def system(self, dt: float, dimension: int) -> System:
        """The matrices of this model for a time step and a workspace dimension."""
        A, B, position = self._motion(dt, dimension)
        if len(position) != dimension:
            raise InvalidInput(f"its position has {len(position)} coordinates, but the workspace is {dimension}D")
        return build_system(A, B, position, C=self.C, Q=self.Q, R=self.R, K=self.K)

    @property
    def lever(self) -> float:
        """How far the planned position lies ahead of the body's origin."""
        return 0.0

    def reach(self, dt: float) -> float:
        """The radius about the planned position that always holds the body."""
        return self.radius


@dataclass(frozen=True, eq=False, kw_only=True)
class SingleIntegrator(RobotModel):
    """A holonomic robot in 2D or 3D. State: position. Control: velocity."""

    type = "single_integrator"
    actuators = ("speed",)

    max_speed: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("max_speed")

    def _motion(self, dt: float, dimension: int) -> tuple[Array, Array, list[int]]:
        return np.eye(dimension), dt * np.eye(dimension), list(range(dimension))


@dataclass(frozen=True, eq=False, kw_only=True)
class Unicycle(RobotModel):
    """A feedback-linearised second-order unicycle. State: (x, y, vx, vy). Control: acceleration."""

    type = "unicycle"
    actuators = ("accel", "turn_rate")

    max_speed: float
    max_accel: float
    max_turn_rate: float
    reverse: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("max_speed", "max_accel", "max_turn_rate")
        values.store(self, reverse=values.flag(self.reverse, "reverse"))

    def _motion(self, dt: float, dimension: int) -> tuple[Array, Array, list[int]]:
        return np.kron([[1.0, dt], [0.0, 1.0]], np.eye(2)), np.kron([[dt * dt / 2], [dt]], np.eye(2)), [0, 1]


@dataclass(frozen=True, eq=False, kw_only=True)
class DiffDrive(RobotModel):
    """A wheeled base commanded by (v, ω), steered by the point `offset` ahead of its axle.

    That point is an exact single integrator, and Q, R and the plan describe it. Starts, goals and
    `radius` refer to the middle of the axle. A longer offset allows more speed for a given turn rate but
    widens the body; by default it is just long enough for `max_speed`, and at most the radius.
    """

    type = "diff_drive"
    actuators = ("speed", "turn_rate")

    max_speed: float
    max_turn_rate: float
    offset: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("max_speed", "max_turn_rate")
        offset = values.number(self.offset, "offset", low=0)
        values.store(self, offset=offset or min(self.max_speed / self.max_turn_rate, self.radius))

    def _motion(self, dt: float, dimension: int) -> tuple[Array, Array, list[int]]:
        return np.eye(2), dt * np.eye(2), [0, 1]

    @property
    def lever(self) -> float:
        return self.offset

    def point_speed(self, dt: float) -> float:
        """The fastest the point may go in any direction without (v, ω) passing their limits.

        A step of length s turns the base by at most θ = 2 asin(s / 2 offset), and the axle's arc is at
        most s (θ/2) / sin(θ/2) long. Turns are also kept to a radian per step.
        """
        half_turn = min(self.max_turn_rate * dt, 1.0) / 2
        return math.sin(half_turn) * min(2 * self.offset / dt, self.max_speed / half_turn)

    def reach(self, dt: float) -> float:
        """The radius, the offset, and how far the point's arc can bow out from its chord in a step."""
        chord = 2 * self.point_speed(dt) * dt  # feedback may be as large again as the nominal control
        turn = 2 * math.asin(min(chord / (2 * self.offset), 1.0))
        return self.radius + self.offset + chord / 2 * math.tan(turn / 4)


@dataclass(frozen=True, eq=False, kw_only=True)
class Linear(RobotModel):
    """Any controllable and observable x' = A x + B u, with A and B already discrete at the problem's dt."""

    type = "linear"
    actuators = ("control",)

    A: Any
    B: Any
    control_bounds: Box
    state_bounds: Box | None = None
    position_indices: Any = None  # by default the first two or three states

    def __post_init__(self) -> None:
        super().__post_init__()
        B = values.array(self.B, "B")
        if B.ndim == 2:
            n, m = B.shape
        else:
            n = m = self.control_bounds.dimension
        values.store(self, A=values.matrix(self.A, "A", n, n), B=values.matrix(B, "B", n, m))
        for name, box, size in (("control_bounds", self.control_bounds, m), ("state_bounds", self.state_bounds, n)):
            if box is not None and box.dimension != size:
                raise InvalidInput(f"{name} must have {size} numbers in min and max, got {box.dimension}")
        if not self.control_bounds.contains(np.zeros(m)):
            raise InvalidInput("control_bounds must allow zero, or the robot could never rest")
        if self.position_indices is not None:
            listed = values.vector(self.position_indices, "position_indices", (2, 3))
            indices = [values.integer(index, "position_indices", 0, n - 1) for index in listed]
            if len(set(indices)) < len(indices):
                raise InvalidInput(f"position_indices repeats an index: {indices}")
            values.store(self, position_indices=indices)

    def _motion(self, dt: float, dimension: int) -> tuple[Array, Array, list[int]]:
        return self.A, self.B, self.position_indices or list(range(min(dimension, len(self.A))))


MODEL_TYPES: dict[str, type[RobotModel]] = {
    "single_integrator": SingleIntegrator,
    "unicycle": Unicycle,
    "diff_drive": DiffDrive,
    "linear": Linear,
}


def model_from_fields(description: Any) -> RobotModel:
    """A model from the keys of a scenario file or a message, `type` among them."""
    every_key = {each.name for kind in MODEL_TYPES.values() for each in dataclasses.fields(kind)}
    given = values.fields(description, ["type"], sorted(every_key))
    kind = MODEL_TYPES[values.choice(given.pop("type"), "type", MODEL_TYPES)]
    own = dataclasses.fields(kind)
    if foreign := sorted(given.keys() - {each.name for each in own}):
        raise InvalidInput(f"{foreign[0]} does not apply to a {kind.type} model")
    required = [each.name for each in own if each.default is each.default_factory is dataclasses.MISSING]
    given = values.fields(given, required, sorted(given.keys() - set(required)))
    for name in given.keys() & {"control_bounds", "state_bounds"}:
        with naming(name):
            given[name] = Box(**values.fields(given[name], ["min", "max"]))
    return kind(**given)


def paper_robot(kind: str) -> RobotModel:
    """The CC-K-CBS paper's "linear" or "unicycle" robot, for dt = 0.2: a square of side 0.25, and very noisy."""
    shared: dict[str, Any] = {"radius": math.hypot(0.125, 0.125), "Q": 0.01, "R": 0.01}
    if kind == "linear":
        return SingleIntegrator(max_speed=1.0, K=1.5, **shared)
    gain = np.kron([[2.5857, 3.4434]], np.eye(2))
    return Unicycle(max_speed=2.0, max_accel=0.5, max_turn_rate=0.5, K=gain, **shared)
