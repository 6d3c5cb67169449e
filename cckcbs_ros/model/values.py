"""Turn what a user supplied into numbers and arrays, or say which field is wrong and why."""

import math
import re
import reprlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.errors import ErrorCode, InvalidInput, unknown
from cckcbs_ros.model.limits import MAX_MAGNITUDE, MAX_NAME_LENGTH

_TOPIC_TOKEN = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*_?")


def store(instance: object, **fields: object) -> None:
    """Set validated fields on a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def array(value: Any, field: str) -> Array:
    """A read-only array of finite numbers, of any shape."""
    if value is None:
        raise InvalidInput(f"{field} is missing")
    try:
        if isinstance(value, bool):
            raise TypeError
        result = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InvalidInput(f"{field} must be numeric, in rows of one length; got {reprlib.repr(value)}") from None
    if not (np.abs(result) <= MAX_MAGNITUDE).all():
        worst = result.flat[np.abs(result).argmax()]
        need = f"at most {MAX_MAGNITUDE:g} in size" if math.isfinite(worst) else "finite"
        raise InvalidInput(f"{field} must be {need}, got {worst:g}")
    result.flags.writeable = False
    return result


def number(value: Any, field: str, low: float = -math.inf, high: float = math.inf) -> float:
    """One finite number from `low` to `high`."""
    result = array(value, field)
    if result.ndim:
        raise InvalidInput(f"{field} must be one number, got {reprlib.repr(value)}")
    if not low <= result <= high:
        need = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InvalidInput(f"{field} must be {need}, got {float(result):g}")
    return float(result)


def positive(value: Any, field: str) -> float:
    """One finite number above zero."""
    result = number(value, field)
    if result <= 0:
        raise InvalidInput(f"{field} must be positive, got {result:g}")
    return result


def integer(value: Any, field: str, low: int, high: int) -> int:
    """A whole number from `low` to `high`."""
    exact = isinstance(value, int | np.integer) and not isinstance(value, bool)
    result = value if exact else number(value, field)
    if result != int(result) or not low <= result <= high:
        raise InvalidInput(f"{field} must be a whole number from {low} to {high}, got {result}")
    return int(result)


def flag(value: Any, field: str) -> bool:
    """True or false, in any of the spellings that YAML and map_server allow."""
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "1.0", "false", "no", "off", "0", "0.0"):
        raise InvalidInput(f"{field} must be true or false, got {reprlib.repr(value)}")
    return word in ("true", "yes", "on", "1", "1.0")


def vector(value: Any, field: str, sizes: Collection[int] | None = None) -> Array:
    """A flat list of finite numbers, with one of the given lengths."""
    result = array(value, field)
    if result.ndim != 1 or not result.size or (sizes is not None and result.size not in sizes):
        count = "a list of" if sizes is None else " or ".join(map(str, sizes))
        raise InvalidInput(f"{field} must be {count} numbers, got {reprlib.repr(result.tolist())}")
    return result


def matrix(value: Any, field: str, rows: int, columns: int) -> Array:
    """A matrix given by its rows or, if it is square, by one number or its diagonal."""
    result = array(value, field)
    if rows == columns and result.shape in ((), (rows,)):
        return np.eye(rows) * result
    if result.shape != (rows, columns):
        got = "×".join(map(str, result.shape)) if result.ndim > 1 else f"{result.size} number(s)"
        raise InvalidInput(f"{field} must be {rows}×{columns}, got {got}")
    return result.copy()


def covariance(value: Any, field: str, size: int) -> Array:
    """A symmetric positive semidefinite matrix. Zero is allowed, and so is rounding error."""
    result = matrix(value, field, size, size)
    rounding = 1e-6 * np.abs(result).max()
    skew = np.abs(result - result.T)
    if skew.max() > rounding:
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise InvalidInput(
            f"{field} is not symmetric: [{i}][{j}] is {result[i, j]:g} but [{j}][{i}] is {result[j, i]:g}"
        )
    result = (result + result.T) / 2
    least = np.linalg.eigvalsh(result)[0]
    if least < -rounding:
        raise InvalidInput(f"{field} is not positive semidefinite: it has the eigenvalue {least:g}")
    return result - min(least, 0.0) * np.eye(size)


def topic_name(value: Any, field: str) -> str:
    """A name that can be one level of a ROS topic."""
    if not isinstance(value, str) or len(value) > MAX_NAME_LENGTH or not _TOPIC_TOKEN.fullmatch(value):
        raise InvalidInput(
            f"{field} {reprlib.repr(value)} cannot be part of a topic: begin with a letter, then use at most "
            f"{MAX_NAME_LENGTH} letters, digits and single underscores"
        )
    return value


def choice(value: Any, kind: str, known: Collection[str], code: ErrorCode | None = None) -> str:
    """The member of `known` that `value` spells, in any letter case where that is unambiguous."""
    word = str(value).strip()
    matches = [word] if word in known else [each for each in known if each.lower() == word.lower()]
    if len(matches) != 1:
        raise unknown(kind, value, known, code)
    return matches[0]


def fields(value: Any, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """A mapping with all of the `required` keys and no unknown one. An empty value counts as absent."""
    if not isinstance(value, Mapping):
        raise InvalidInput(f"expected keys such as {[*required, *optional][0]!r}, got {reprlib.repr(value)}")
    result: dict[str, Any] = {}
    for key, item in value.items():
        name = choice(key, "key", [*required, *optional])
        if name in result:
            raise InvalidInput(f"{name} is given twice")
        result[name] = item
    for name in required:
        if result.get(name) is None:
            raise InvalidInput(f"{name} is missing")
    return {name: item for name, item in result.items() if item is not None}


def point(coordinates: Any) -> str:
    """A position, for a message."""
    return "(" + ", ".join(f"{value:.6g}" for value in coordinates) + ")"
