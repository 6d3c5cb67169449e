"""Robot models, between messages and the model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cckcbs_ros import msg
from cckcbs_ros.errors import InvalidInput
from cckcbs_ros.model import values
from cckcbs_ros.model.robots import MODEL_TYPES, Linear, RobotModel, model_from_fields
from cckcbs_ros.model.system import System
from cckcbs_ros.ros.geometry import flat, from_point

_SCALARS = ("radius", "max_speed", "max_accel", "max_turn_rate", "reverse", "offset")
_ACTUATORS = ("speed", "accel", "turn_rate", "control")


def unflatten(numbers: Sequence[float], field: str, rows: int, columns: int) -> Any:
    """A row-major field as a matrix, or as the number or diagonal that stands for a square one."""
    if len(numbers) == rows * columns:
        return np.reshape(numbers, (rows, columns))
    if rows == columns and len(numbers) in (1, rows):
        return numbers[0] if len(numbers) == 1 else list(numbers)
    raise InvalidInput(f"{field} must have {rows}×{columns} numbers, row-major, got {len(numbers)}")


def model_from_message(message: msg.RobotModel, dimension: int) -> RobotModel:
    """A validated model, for a workspace of the given dimension."""
    kind = values.choice(message.type, "type", MODEL_TYPES)
    fields: dict[str, Any] = {name: getattr(message, name) for name in _SCALARS if getattr(message, name)}
    limits = {name: getattr(message, f"actuator_{name}") for name in _ACTUATORS}
    fields["actuator_limits"] = {name: limit for name, limit in limits.items() if limit}
    if message.footprint:
        fields["footprint"] = [from_point(vertex, dimension) for vertex in message.footprint]
    if len(message.position_indices):
        fields["position_indices"] = list(message.position_indices)
    for name in ("control_bounds", "state_bounds"):
        if len((box := getattr(message, name)).min) or len(box.max):
            fields[name] = {"min": list(box.min), "max": list(box.max)}
    n, m = {"single_integrator": (dimension, dimension), "unicycle": (4, 2)}.get(kind, (2, 2))
    if kind == "linear":
        if not (m := len(message.control_bounds.min)):
            raise InvalidInput("control_bounds is missing")
        n = max(len(message.b) // m, m if len(message.b) <= m else 1)
    measured = len(message.c) // n if len(message.c) > n else n
    shapes = {"A": (n, n), "B": (n, m), "C": (measured, n), "Q": (n, n), "R": (measured, measured), "K": (m, n)}
    for name, shape in shapes.items():
        if len(numbers := getattr(message, name.lower())):
            fields[name] = unflatten(numbers, name.lower(), *shape)
    return model_from_fields({"type": kind, **fields})


def model_to_message(name: str, model: RobotModel, system: System) -> msg.RobotModel:
    """A model with every default filled in."""
    message = msg.RobotModel(
        name=name, type=model.type, **{key: getattr(model, key) for key in _SCALARS if hasattr(model, key)}
    )
    message.q, message.r, message.c, message.k = (flat(system.Q), flat(system.R), flat(system.C), flat(system.K))
    for actuator, limit in model.actuator_limits.items():
        setattr(message, f"actuator_{actuator}", limit)
    if isinstance(model, Linear):
        message.a, message.b, message.position_indices = flat(system.A), flat(system.B), system.position
        for field in ("control_bounds", "state_bounds"):
            if box := getattr(model, field):
                setattr(message, field, msg.Bounds(min=flat(box.min), max=flat(box.max)))
    return message
