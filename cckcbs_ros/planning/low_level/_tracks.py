"""How every search begins and ends: by choosing where to park, and by replaying the moves that it found."""

import math

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.planning.guide import Guide
from cckcbs_ros.planning.low_level import Request
from cckcbs_ros.planning.motion.dispatch import replay
from cckcbs_ros.planning.motion.moves import Track
from cckcbs_ros.planning.parking import Destination
from cckcbs_ros.planning.site import Site


def choose_destination(request: Request, robot: int, teammates: list[Guide]) -> Destination:
    """A robot's destination, if possible clear of those that its teammates have already chosen."""
    parking, site = request.parking, request.traffic.site
    if not request.vary_spot and not teammates:
        return parking.destination(robot, request.traffic, request.level)
    level = parking.usable_level(robot, request.level)
    taken = [mate.members[0] for mate in teammates]
    gaps = [(site.separation(robot) + site.separation(mate["robot"])) / 2 for mate in taken]
    for every in (request.vary_spot, True):
        spots = parking.spots(robot, level, every)
        clear = [spot for spot in spots if all(math.dist(spot.point, m["spot"]) >= gap for m, gap in zip(taken, gaps))]
        if clear:
            break
    if not clear:
        clear = [max(spots, key=lambda spot: min(math.dist(spot.point, mate["spot"]) for mate in taken))]
    if request.vary_spot:
        clear = [clear[index] for index in sorted(request.rng.permutation(len(clear))[:3])]
    return parking.destination(robot, request.traffic, level, clear)


def trace(site: Site, guide: Guide, parents: Array, moves: Array, node: int) -> list[Track]:
    """The tracks from the root, node 0, to `node`. `moves[node, member]` led to each node."""
    path = []
    while node:
        path.append(node)
        node = parents[node]
    tracks = []
    for number, member in enumerate(guide.members):
        own = moves[np.array(path[::-1], int), number]
        steps = int(own[:, -1].sum())
        rows = np.zeros((steps + site.motion.gains.shape[1] + 1, site.starts.shape[1]))
        rows[0] = site.starts[member["robot"]]
        replay(site.motion, member, own, rows)
        tracks.append(Track(rows[: steps + 1]))
    return tracks
