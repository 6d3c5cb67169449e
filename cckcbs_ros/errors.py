"""What can go wrong, with the code that the ROS interfaces report for it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum


class ErrorCode(IntEnum):
    """Nav2's ComputePathToPose numbers where they fit, and ours from 250."""

    NONE = 0
    UNKNOWN = 200
    INVALID_PLANNER = 201
    TF_ERROR = 202
    START_OUTSIDE_MAP = 203
    GOAL_OUTSIDE_MAP = 204
    START_OCCUPIED = 205
    GOAL_OCCUPIED = 206
    TIMEOUT = 207
    NO_VALID_PATH = 208
    INVALID_REQUEST = 250
    NO_MAP = 251
    BUSY = 252
    CANCELLED = 253
    GOAL_TOO_SMALL = 254
    INVALID_PLAN = 255


class CckcbsError(Exception):
    """The root of every error raised on purpose. Its message names the cause."""

    code = ErrorCode.UNKNOWN

    def __init__(self, message: str, code: ErrorCode | None = None) -> None:
        super().__init__(message)
        if code is not None:
            self.code = code


class InvalidInput(CckcbsError):
    """A file, message or argument is malformed, or beyond the stated limits."""

    code = ErrorCode.INVALID_REQUEST


class Infeasible(CckcbsError):
    """The problem is well formed, and no amount of time would solve it."""

    code = ErrorCode.NO_VALID_PATH


class Timeout(CckcbsError):
    """The time ran out. A plan may still exist."""

    code = ErrorCode.TIMEOUT


class Cancelled(CckcbsError):
    """The caller asked the planner to stop."""

    code = ErrorCode.CANCELLED


class InvalidPlan(CckcbsError):
    """The certifier could not show that a plan keeps every rule."""

    code = ErrorCode.INVALID_PLAN


@contextmanager
def naming(subject: str) -> Iterator[None]:
    """Put `subject` in front of any of our errors raised inside the block."""
    try:
        yield
    except CckcbsError as error:
        error.args = (f"{subject}: {error}",)
        raise


def unknown(kind: str, word: object, known: Iterable[str], code: ErrorCode | None = None) -> InvalidInput:
    """The error for a word that is not among `known`, with the likely intended one."""
    choices = sorted(known)
    close = difflib.get_close_matches(str(word), choices, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"expected one of: {', '.join(choices) or '(none)'}"
    return InvalidInput(f"unknown {kind} {word!r}; {hint}", code)


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, cut short when there are many."""
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
