"""The tracks that a low-level planner must respect: booked plans, and belief constraints."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.planning import ledger, timetable
from cckcbs_ros.planning.heap import grown
from cckcbs_ros.planning.motion.moves import Track
from cckcbs_ros.planning.site import Site
from cckcbs_ros.planning.timetable import FREE, SLOT, Timetable
from cckcbs_ros.risk.cells import cell_count, cells_over
from cckcbs_ros.risk.vectors import Vec

MOST_CELLS = 20_000
MOST_BINS = 2_500


class Constraint(NamedTuple):
    """Respect the beliefs of `robot` on `track`: from step `begin`, put it at no more risk than `allowed`."""

    robot: int
    track: Track
    begin: int
    allowed: Array
    forever: bool  # whether the last allowance goes on applying


class Traffic:
    """Slot i holds the plan of robot i, if it has one. Later slots hold constraints.

    No track may be longer than `horizon` steps. Pinned robots are booked from the outset.
    """

    def __init__(self, site: Site, horizon: int) -> None:
        self.site, self.horizon = site, horizon
        self.tracks: dict[int, Track] = {}
        self.table = _empty_timetable(site, horizon)
        self._spare = 0
        for robot in site.pinned:
            self.book(robot, site.standing(robot))

    @property
    def calm_step(self) -> int:
        """A step from which nothing moves and no covariance changes."""
        return min(max(int(self.table.slots["parked"].max()), self.site.settled) + 1, self.horizon - 1)

    def book(
        self, robot: int, track: Track, *, toll: float = math.inf, team: int | None = None, until: int | None = None
    ) -> None:
        """Enter a robot's plan. With `until`, the robot is gone from that step."""
        self.site.watch.check()
        self._fill(robot, robot, track, 0, until)
        slot = self.table.slots[robot]
        slot["team"], slot["toll"], slot["booked"] = robot if team is None else team, toll, True
        ledger.post(self.site.scene, self.table, robot, 1.0, self.site.settled)
        self.tracks[robot] = track

    def cancel(self, robot: int) -> None:
        """Remove a robot's plan, if it has one."""
        if self.tracks.pop(robot, None) is not None:
            ledger.post(self.site.scene, self.table, robot, -1.0, self.site.settled)
            self._clear(robot)

    @contextmanager
    def constrained(self, constraints: Iterable[Constraint]) -> Iterator[None]:
        """Hold some constraints for the length of a block."""
        slots: list[int] = []
        try:
            for slot, (robot, track, begin, allowed, forever) in enumerate(constraints, len(self.site.robots)):
                if slot == len(self.table.slots):
                    self._add_slots()
                end = begin + len(allowed)
                self._fill(slot, robot, track, begin, None if forever else end)
                self.table.load[slot, begin:end] = self.site.scene.policy.budget - allowed
                self.table.load[slot, end:] = self.table.load[slot, end - 1]
                slots.append(slot)
            yield
        finally:
            for slot in slots:
                self._clear(slot)

    @contextmanager
    def scaled_tolls(self, factor: float) -> Iterator[None]:
        """Multiply the tolls of the present bookings for the length of a block. Infinite ones stay so."""
        robots = list(self.tracks)
        usual = self.table.slots["toll"][robots]
        self.table.slots["toll"][robots] = usual * factor
        try:
            yield
        finally:
            self.table.slots["toll"][robots] = usual

    def conflicts(self, robot: int) -> tuple[Array, Array]:
        """By step, the robot that objects to a booked plan, or NOBODY; and the risk that would have fitted.

        The last step stands for all later ones.
        """
        culprits, fitting = np.empty(self.calm_step + 1, np.int64), np.empty(self.calm_step + 1)
        ledger.find_conflicts(self.site.scene, self.table, robot, culprits, fitting)
        return culprits, fitting

    def objectors(self, robot: int) -> dict[int, int]:
        """Everyone who objects to a booked plan, with the first step at which they do."""
        culprits, first = self.conflicts(robot)[0], dict[int, int]()
        for step in np.flatnonzero(culprits != ledger.NOBODY).tolist():
            first.setdefault(int(culprits[step]), step)
        return first

    def resting_tolls(self, robot: int, spot: Vec) -> Array:
        """By step, the tolls for resting at `spot` from then on. The last step stands for all later ones."""
        tolls = np.empty(self.calm_step + 1)
        ledger.resting_tolls(self.site.scene, self.table, robot, spot, self.site.settled, tolls)
        return tolls

    def _fill(self, slot: int, robot: int, track: Track, begin: int, until: int | None) -> None:
        end = self.horizon if until is None else min(until, self.horizon)
        parked = max(track.steps, begin + 1) if until is None else end
        self.table.slots[slot] = (robot, FREE, track.steps, begin, parked, end, math.inf, False)
        self.table.positions[slot, : track.steps + 1] = track.positions
        needed = timetable.file_track(self.table, slot, timetable.COUNT)
        while self._spare < needed:
            self._add_entries()
        self._spare -= timetable.file_track(self.table, slot, timetable.LINK)

    def _clear(self, slot: int) -> None:
        self._spare += timetable.file_track(self.table, slot, timetable.UNLINK)
        self.table.slots[slot] = _VACANT

    def _add_entries(self) -> None:
        used = len(self.table.entries)
        entries = grown(self.table.entries, max(2, 4096 // used))
        entries[used:, 1] = np.arange(used + 1, len(entries) + 1)
        entries[-1, 1], entries[0, 1] = entries[0, 1], used
        self._spare += len(entries) - used
        self.table = self.table._replace(entries=entries)

    def _add_slots(self) -> None:
        table, used = self.table, len(self.table.slots)
        self.table = table._replace(
            slots=grown(table.slots, 2),
            positions=grown(table.positions, 2),
            load=grown(table.load, 2),
            near_slots=grown(table.near_slots, 2),
            near_risks=grown(table.near_risks, 2),
        )
        self.table.slots[used:] = _VACANT


_VACANT = (FREE, FREE, 0, 0, 0, 0, 0.0, False)


def _empty_timetable(site: Site, horizon: int) -> Timetable:
    spreads, count = site.scene.spreads, len(site.robots) + 32
    widest = np.zeros(horizon + 1)
    for first, last in set(zip(spreads.first, spreads.last)):
        widest = np.maximum(widest, spreads.rows[np.minimum(first + np.arange(horizon + 1), last), 6])
    widest = np.maximum.accumulate(widest[::-1])[::-1]
    reach = 2 * spreads.radius.max() + site.scene.policy.cutoff * np.sqrt(2 * widest) + site.stride / 2 + 1e-3
    cells = cells_over(site.problem.workspace.extent, 1.2 * reach[-1], MOST_CELLS)
    bin_steps = max(round(cells.size / site.stride), math.ceil(horizon / MOST_BINS), 1)
    return Timetable(
        slots=np.array([_VACANT] * count, SLOT),
        positions=np.empty((count, horizon + 1, 3)),
        load=np.empty((count, horizon + 1)),
        cells=cells,
        bin_steps=bin_steps,
        reach=reach,
        heads=np.zeros((cell_count(cells), (horizon + 1) // bin_steps + 2), np.int32),
        entries=np.zeros((1, 2), np.int32),
        near_slots=np.empty(count, np.int64),
        near_risks=np.empty(count),
    )
