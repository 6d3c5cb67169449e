"""Planning on a thread of its own, one request at a time, so that the node stays responsive."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass, field
from typing import Any

from rclpy.task import Future

from cckcbs_ros.errors import Cancelled, CckcbsError, ErrorCode
from cckcbs_ros.planning.watch import Progress
from cckcbs_ros.ros.node import FleetNode


@dataclass(eq=False)
class Ticket:
    """One request's place in the queue."""

    cancel: threading.Event = field(default_factory=threading.Event)
    progress: Progress | None = None

    def note(self, progress: Progress) -> None:
        self.progress = progress

    def check(self) -> None:
        if self.cancel.is_set():
            raise Cancelled("the request was cancelled")


class PlanQueue:
    """Runs work on the planning thread. Its methods are for the node's own thread."""

    def __init__(self, node: FleetNode, length: int) -> None:
        self._length, self._closed = length, False
        self._thread = futures.ThreadPoolExecutor(1, "planner")
        self._open: dict[Ticket, futures.Future[Any]] = {}
        self._finished: deque[Future] = deque()
        self._wake = node.create_guard_condition(self._resume)

    async def run(self, ticket: Ticket, work: Callable[[], Any]) -> Any:
        """The result of `work`, once its turn has come. Raises what it raises, or BUSY or `Cancelled`."""
        if self._closed:
            raise Cancelled("the planner is shutting down")
        if len(self._open) > self._length:
            message = f"the planner is busy with one request, and {self._length} more wait; try again later"
            raise CckcbsError(message, ErrorCode.BUSY)
        ticket.check()
        finished, running = Future(), self._thread.submit(work)
        self._open[ticket] = running
        running.add_done_callback(lambda _: self._signal(finished))
        await finished
        del self._open[ticket]
        ticket.check()
        return running.result()

    def cancel(self, ticket: Ticket) -> None:
        """Stop a request, whether it is waiting or being planned."""
        ticket.cancel.set()
        if ticket in self._open:
            self._open[ticket].cancel()

    def close(self) -> None:
        """Cancel everything, and wait for the thread."""
        self._closed = True
        for ticket in self._open:
            self.cancel(ticket)
        self._thread.shutdown()

    def _signal(self, finished: Future) -> None:
        self._finished.append(finished)
        self._wake.trigger()

    def _resume(self) -> None:
        while self._finished:
            self._finished.popleft().set_result(None)
