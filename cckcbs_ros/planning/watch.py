"""Stopping and progress, as an object that the planners are handed."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cckcbs_ros.errors import Cancelled, Timeout, listing

REPORT_PERIOD = 0.1


@dataclass(frozen=True)
class Progress:
    """How far planning has come. `stage` is "preparing", "planning", "certifying" or "improving"."""

    stage: str
    elapsed: float
    planned: int  # robots whose path is in no conflict
    total: int
    cost: float  # the sum of arrival times, once there is a plan


class Watch:
    """Planners call `check` every few milliseconds, and keep the public attributes up to date."""

    def __init__(
        self,
        names: Sequence[str],
        seconds: float,
        cancel: threading.Event | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.stage = "preparing"
        self.unresolved: Sequence[int] = range(len(names))
        self.hint = ""
        self.cost = 0.0
        self.seconds = seconds
        self._names, self._cancel, self._on_progress = names, cancel, on_progress
        self._began = time.monotonic()
        self._next_report = 0.0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def check(self) -> None:
        """Raise `Cancelled` or `Timeout` if it is time to stop."""
        elapsed = self.elapsed
        if self._cancel is not None and self._cancel.is_set():
            raise Cancelled(f"planning was cancelled after {elapsed:.2f} s")
        if elapsed > self.seconds:
            raise Timeout(f"the time limit of {self.seconds:g} s ran out {self._situation()}")
        if self._on_progress is not None and elapsed >= self._next_report:
            self._next_report = elapsed + REPORT_PERIOD
            total = len(self._names)
            self._on_progress(Progress(self.stage, elapsed, total - len(self.unresolved), total, self.cost))

    def _situation(self) -> str:
        if self.stage == "certifying":
            return "while a plan was being certified"
        robots = listing(self._names[robot] for robot in sorted(self.unresolved))
        return f"while {self.stage}; still in conflict or without a path: {robots}{self.hint}"
