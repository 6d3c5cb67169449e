"""Distances to go that know about parked robots.

A robot parked in a doorway turns the plain distances into a lure: a search would try every way of waiting
in front of it before it looked for another door, or paid to displace it.
"""

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import kernel
from cckcbs_ros.planning.guide import Guide
from cckcbs_ros.planning.roadmap import NO_NODE, Roadmap, distances_to
from cckcbs_ros.planning.timetable import FREE, Timetable, cell_of, position_at
from cckcbs_ros.planning.traffic import Traffic
from cckcbs_ros.risk.vectors import distance, vec_at

FORBIDDEN = 1e4  # steps that stand for an infinite toll, since the roadmap may have missed a way past


def around_parked(guide: Guide, roadmap: Roadmap, traffic: Traffic) -> Guide:
    """One robot's guide with the tolls of parked robots counted as distance."""
    me, site = guide.members[0], traffic.site
    if me["anchor"] == NO_NODE:
        return guide
    stride = site.stride_of(me["robot"])
    with np.errstate(invalid="ignore"):
        earliest = (guide.to_go[me["anchor"]] - guide.to_go).clip(0) / np.float32(stride)
    owners = np.full(len(guide.points), FREE, np.int32)
    gaps = (site.separations + site.separations[me["robot"]]) / 2
    _find_owners(traffic.table, guide.points, earliest, gaps, owners)
    if (owners == FREE).all():
        return guide
    fees = (traffic.table.slots["toll"].clip(0, FORBIDDEN) * stride).astype(np.float32)
    source = int(guide.to_go.argmin())
    return guide._replace(to_go=distances_to(roadmap, source, float(guide.to_go[source]), owners, fees))


@kernel
def _find_owners(table: Timetable, points: Array, earliest: Array, gaps: Array, owners: Array) -> None:
    """For each node, a slot whose robot is parked too near it by the `earliest` step that it can be reached."""
    for node in range(len(points)):
        point = vec_at(points, node)
        entry = table.heads[cell_of(table, point, point), table.heads.shape[1] - 1]
        while entry:
            slot, entry = table.entries[entry, 0], table.entries[entry, 1]
            other = table.slots[slot]
            near = distance(point, position_at(table, slot, other.arrival)) < 0.9 * gaps[other.robot]
            if near and other.parked <= earliest[node] * 1.2 + 1:
                owners[node] = slot
