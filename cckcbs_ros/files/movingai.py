"""Maps and tasks in the formats of the Moving AI Lab's benchmarks.

The cell in column x of text row y covers [x, x + 1] × [H - 1 - y, H - y] cells, so the map stands upright.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cckcbs_ros.errors import InvalidInput, naming
from cckcbs_ros.files.text import beside, check_decoded, read_text
from cckcbs_ros.model import values
from cckcbs_ros.model.grid import Grid, check_map_size
from cckcbs_ros.model.limits import MAX_MAP_BYTES, MAX_MAP_CELLS, MAX_SCENARIO_BYTES

_PASSABLE = np.frombuffer(b".GSgs", np.uint8)
_TASK = re.compile(r"\S+\s+(.+?)" + r"\s+(\S+)" * 7)


class TaskList(NamedTuple):
    """The tasks of a .scen file, each a start and a goal at the centres of cells, in cells."""

    map: Path
    size: tuple[int, int]  # the rows and columns that the map must have
    trips: list[tuple[tuple[float, float], tuple[float, float]]]


def _lines(path: Path, limit: int) -> list[tuple[int, str]]:
    numbered = enumerate((line.strip() for line in read_text(path, limit).split("\n")), 1)
    return [(number, line) for number, line in numbered if line]


def read_movingai_map(path: Path, cell_size: float) -> Grid:
    """A .map file."""
    lines = _lines(path, MAX_MAP_BYTES)
    end = next((index for index, (_, line) in enumerate(lines[:10]) if line.lower() == "map"), None)
    if end is None:
        raise InvalidInput("is not a Moving AI map: its header must end with the line 'map'")
    header: dict[str, str] = {}
    for number, line in lines[:end]:
        key, *rest = line.lower().split()
        if key in header:
            raise InvalidInput(f"line {number}: {key} is repeated")
        header[key] = " ".join(rest)
    height, width = (values.integer(header.get(key), key, 1, MAX_MAP_CELLS) for key in ("height", "width"))
    check_map_size(width, height)
    rows = lines[end + 1 :]
    if len(rows) != height:
        raise InvalidInput(f"has {len(rows)} rows, but its height is {height}")
    for number, row in rows:
        if len(row) != width:
            raise InvalidInput(f"line {number}: has {len(row)} cells, but the width is {width}")
    cells = np.frombuffer("".join(row for _, row in rows).encode("ascii", "replace"), np.uint8)
    return Grid(~np.isin(cells, _PASSABLE).reshape(height, width)[::-1], cell_size)


def read_movingai_tasks(path: Path) -> TaskList:
    """A .scen file."""
    maps, trips = set(), []
    for number, line in _lines(path, MAX_SCENARIO_BYTES):
        if line.lower().startswith("version"):
            continue
        check_decoded(line, number)
        with naming(f"line {number}"):
            if not (match := _TASK.fullmatch(line)):
                raise InvalidInput("expected bucket, map, width, height, start x and y, goal x and y, and length")
            name, *numbers = (field.strip('"') for field in match.groups())
            width, height = (values.integer(size, "the map's size", 1, MAX_MAP_CELLS) for size in numbers[:2])
            x0, x1 = (values.integer(x, "x", 0, width - 1) + 0.5 for x in numbers[2:6:2])
            y0, y1 = (height - 0.5 - values.integer(y, "y", 0, height - 1) for y in numbers[3:6:2])
            maps.add((name, height, width))
            if len(maps) > 1:
                raise InvalidInput("names another map than the lines before it")
        trips.append(((x0, y0), (x1, y1)))
    if not trips:
        raise InvalidInput("holds no tasks")
    name, height, width = maps.pop()
    found = beside(path.parent, name)
    if not found.exists():  # some sets name the folder that the map was once in
        found = beside(path.parent, re.split(r"[/\\]", name)[-1])
    return TaskList(found, (height, width), trips)
