"""How far a robot is from where it will park, and which way that is, from any point of free space.

A state carries an anchor: the roadmap node that it is nearest to. Anchors move only along links, so a
node behind a thin wall is never mistaken for a near one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cckcbs_ros.arrays import Array
from cckcbs_ros.jit import helper, kernel
from cckcbs_ros.planning.roadmap import NO_NODE
from cckcbs_ros.planning.scene import Scene, is_clear
from cckcbs_ros.risk.goal import Goal
from cckcbs_ros.risk.vectors import Vec, distance, vec_at

LOOK_AHEAD = 32  # links
ROOMY = 0.5  # the share of the budget that a shortcut may take

Member = Any  # a record of MEMBER
MEMBER = np.dtype(
    [
        ("robot", np.int64),
        ("model", np.int64),  # its row in `Motion`
        ("steady", np.int64),  # a step whose covariance stands for the whole journey
        ("anchor", np.int64),  # of the start; NO_NODE if the roadmap does not lead from there to the spot
        ("quantum", np.int64),  # steps in an ordinary move
        ("earliest", np.int64),  # the step from which the spot is free for good
        ("pitch", float),
        ("tolerance", float),  # how near the spot is near enough
        ("spot", float, 3),
        ("goal_center", float, 3),
        ("goal_half_size", float, 3),
        ("goal_is_disc", bool),
    ],
    align=True,
)


class Guide(NamedTuple):
    """The robots of one search. Each has its own copy of a roadmap in these arrays."""

    members: Array
    points: Array
    links: Array
    to_go: Array  # by node: metres to the spot


def joined(guides: list[Guide]) -> Guide:
    """One guide for several robots."""
    if len(guides) == 1:
        return guides[0]
    offsets = np.cumsum([0] + [len(guide.points) for guide in guides[:-1]])
    members, points, _, to_go = (np.concatenate(parts) for parts in zip(*guides))
    members = members.astype(MEMBER)
    members["anchor"] += np.where(members["anchor"] == NO_NODE, 0, offsets)
    links = [np.where(guide.links == NO_NODE, NO_NODE, guide.links + at) for guide, at in zip(guides, offsets)]
    return Guide(members, points, np.concatenate(links).astype(np.int32), to_go)


@helper
def spot_of(me: Member) -> Vec:
    """Where a robot means to park."""
    return me.spot[0], me.spot[1], me.spot[2]


@helper
def goal_of(me: Member) -> Goal:
    """A robot's goal region."""
    center, half = me.goal_center, me.goal_half_size
    return Goal((center[0], center[1], center[2]), (half[0], half[1], half[2]), me.goal_is_disc)


@helper
def reanchor(guide: Guide, anchor: int, point: Vec) -> int:
    """Walk along links from an old anchor to the node nearest to `point`."""
    if anchor == NO_NODE:
        return anchor
    least = distance(point, vec_at(guide.points, anchor))
    for _ in range(len(guide.points)):
        nearest = anchor
        for other in guide.links[anchor]:
            if other != NO_NODE and distance(point, vec_at(guide.points, other)) < least:
                nearest, least = int(other), distance(point, vec_at(guide.points, other))
        if nearest == anchor:
            break
        anchor = nearest
    return anchor


@helper
def metres_to_go(guide: Guide, me: Member, anchor: int, point: Vec) -> float:
    """The length of the way to the spot."""
    if anchor == NO_NODE or guide.to_go[anchor] < 1.5 * me.pitch:
        return distance(point, spot_of(me))
    least = guide.to_go[anchor] + distance(point, vec_at(guide.points, anchor))
    for other in guide.links[anchor]:
        if other != NO_NODE and guide.to_go[other] < guide.to_go[anchor]:
            least = min(least, guide.to_go[other] + distance(point, vec_at(guide.points, other)))
    return least


@helper
def _downhill(guide: Guide, node: int) -> int:
    """The next node on the shortest way, or NO_NODE from the last."""
    best, least, here = NO_NODE, math.inf, vec_at(guide.points, node)
    for other in guide.links[node]:
        if other != NO_NODE and guide.to_go[other] < guide.to_go[node]:
            through = guide.to_go[other] + distance(here, vec_at(guide.points, other))
            if through < least:
                best, least = int(other), through
    return best


@kernel
def aim_from(scene: Scene, guide: Guide, me: Member, anchor: int, point: Vec) -> Vec:
    """A far point of the way that can be reached in a straight line; at best the spot itself."""
    if anchor == NO_NODE:
        return spot_of(me)
    aim, node = vec_at(guide.points, anchor), anchor
    at_anchor = distance(point, aim) < 0.1 * me.pitch
    for links in range(1, LOOK_AHEAD + 1):
        node = _downhill(guide, node)
        if node == NO_NODE or links & (links - 1) == 0:  # trying only powers of two keeps this cheap
            target = spot_of(me) if node == NO_NODE else vec_at(guide.points, node)
            share = 1.0 if links == 1 or node == NO_NODE else ROOMY
            if (links == 1 and at_anchor) or is_clear(scene, me.robot, me.steady, point, target, share):
                aim = target
            elif links > 1:
                break
        if node == NO_NODE:
            break
    return aim
