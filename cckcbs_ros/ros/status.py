"""Wording that the nodes share."""


def cause(culprit: str, reason: str) -> str:
    """Who stopped the fleet, if it was a robot, and why."""
    return f"{culprit}: {reason}" if culprit else reason
