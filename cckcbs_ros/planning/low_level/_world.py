"""What a compiled search reads."""

from typing import NamedTuple

from cckcbs_ros.planning.guide import Guide
from cckcbs_ros.planning.motion.moves import Motion
from cckcbs_ros.planning.scene import Scene
from cckcbs_ros.planning.timetable import Timetable


class World(NamedTuple):
    """The obstacles and checks, the other robots, and how and where the search's own robots move."""

    scene: Scene
    table: Timetable
    motion: Motion
    guide: Guide
