"""The paper's baseline: one Belief-𝒜 tree for all robots, composed into a single belief."""

import itertools

from cckcbs_ros.planning.job import Job
from cckcbs_ros.planning.traffic import Traffic

FIRST_EFFORT = 200_000  # iterations before starting again with a longer horizon; doubled each time


def plan_centrally(job: Job) -> Traffic:
    """Plan for the whole fleet."""
    group = tuple(job.site.movable)
    for attempt in itertools.count():
        traffic = job.empty_traffic(attempt)
        tracks = job.search(group, traffic).run(FIRST_EFFORT * 2**attempt) if group else []
        if tracks is not None:
            break
    for robot, track in zip(group, tracks or []):
        traffic.book(robot, track, team=group[0])
    return traffic
