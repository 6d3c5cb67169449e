"""Who is near a place at a step: a spatial hash over time.

A track in a slot is listed in every cell from which it could matter, once for each bin of steps while it
moves and once more, in a column of its own, for when it is parked. So a query reads two short lists.
"""

from typing import NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.risk.cells import Cells, Index, index_of, number_of, span_of
from cckcbs_ros.risk.vectors import Vec, between, vec_at

FREE = -1
COUNT, LINK, UNLINK = 0, 1, 2

SLOT = np.dtype(
    [
        ("robot", np.int64),  # or FREE
        ("team", np.int64),  # tracks that were planned together are never blamed for each other
        ("arrival", np.int64),  # the last row of its positions
        ("begin", np.int64),  # it counts from this step,
        ("parked", np.int64),  # is in the parked column from this one,
        ("end", np.int64),  # and no longer counts from this one
        ("toll", float),  # steps of delay that are worth one conflict with it; infinite forbids
        ("booked", bool),  # whether it shares in the ledger, as a plan does and a constraint does not
    ],
    align=True,
)


class Timetable(NamedTuple):
    """Tracks in slots, their index, and the ledger of the risk that each already runs."""

    slots: Array
    positions: Array  # [slot, step]
    load: Array  # [slot, step]
    cells: Cells
    bin_steps: int
    reach: Array  # by step: the farthest that a track can be from the middle of a step and matter
    heads: Array  # [cell, bin]: the first entry, or 0 for none; the last column is for parked tracks
    entries: Array  # (slot, next entry); entry 0 heads the list of spare ones
    near_slots: Array  # scratch
    near_risks: Array


@helper
def cell_of(table: Timetable, p: Vec, q: Vec) -> int:
    """The cell in which to look for what matters to a step from p to q."""
    x, y, z = index_of(table.cells, between(p, q, 0.5), 0.0)
    return number_of(table.cells, x, y, z)


@helper
def position_at(table: Timetable, slot: int, step: int) -> Vec:
    """Where a slot's robot is at a step."""
    row = min(step, table.slots[slot].arrival)
    return table.positions[slot, row, 0], table.positions[slot, row, 1], table.positions[slot, row, 2]


@helper
def is_quiet(table: Timetable, cell: int, step: int) -> bool:
    """Whether nothing moves near a cell in this step or in those on either side."""
    before, after = max(step - 1, 0) // table.bin_steps, (step + 1) // table.bin_steps
    return table.heads[cell, before] == 0 and table.heads[cell, after] == 0


@helper
def quiet_since(table: Timetable, cell: int, step: int) -> int:
    """The step since which nothing has moved near a cell; `step` itself if something is moving."""
    column = step // table.bin_steps
    while column >= 0 and table.heads[cell, column] == 0:
        column -= 1
    return min((column + 1) * table.bin_steps, step)


@helper
def quiet_for(table: Timetable, cell: int, step: int, most: int) -> int:
    """For how many steps, up to `most`, nothing will move near a cell."""
    column = step // table.bin_steps
    while column * table.bin_steps < step + most and column < table.heads.shape[1] - 1:
        if table.heads[cell, column]:
            return max(column * table.bin_steps - step, 0)
        column += 1
    return most


@kernel
def file_track(table: Timetable, slot: int, action: int) -> int:
    """COUNT, LINK or UNLINK the entries of a slot. Returns how many it has."""
    own, total = table.slots[slot], 0
    for column in range(own.begin // table.bin_steps, (own.parked - 1) // table.bin_steps + 1):
        begin = column * table.bin_steps
        low = high = position_at(table, slot, begin)
        for row in range(begin + 1, min(begin + table.bin_steps, own.arrival) + 1):
            x, y, z = vec_at(table.positions[slot], row)
            low = min(low[0], x), min(low[1], y), min(low[2], z)
            high = max(high[0], x), max(high[1], y), max(high[2], z)
        total += _file_span(table, slot, action, column, span_of(table.cells, low, high, table.reach[begin]))
    if own.parked < own.end:
        spot = position_at(table, slot, own.arrival)
        span = span_of(table.cells, spot, spot, table.reach[own.parked])
        total += _file_span(table, slot, action, table.heads.shape[1] - 1, span)
    return total


@helper
def _file_span(table: Timetable, slot: int, action: int, column: int, span: tuple[Index, Index]) -> int:
    (first, last), count = span, 0
    for z in range(first[2], last[2] + 1):
        for y in range(first[1], last[1] + 1):
            for x in range(first[0], last[0] + 1):
                count += 1
                if action == LINK:
                    _link(table, number_of(table.cells, x, y, z), column, slot)
                elif action == UNLINK:
                    _unlink(table, number_of(table.cells, x, y, z), column, slot)
    return count


@helper
def _link(table: Timetable, cell: int, column: int, slot: int) -> None:
    entries = table.entries
    entry = entries[0, 1]
    entries[0, 1] = entries[entry, 1]
    entries[entry, 0], entries[entry, 1] = slot, table.heads[cell, column]
    table.heads[cell, column] = entry


@helper
def _unlink(table: Timetable, cell: int, column: int, slot: int) -> None:
    entries, previous, entry = table.entries, 0, table.heads[cell, column]
    while entries[entry, 0] != slot:
        previous, entry = entry, entries[entry, 1]
    if previous:
        entries[previous, 1] = entries[entry, 1]
    else:
        table.heads[cell, column] = entries[entry, 1]
    entries[entry, 1], entries[0, 1] = entries[0, 1], entry
