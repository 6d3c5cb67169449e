"""The nodes of a simulated team. The launch file and the demo both start them from this description."""

import os
import secrets
from pathlib import Path
from typing import Any, NamedTuple

from cckcbs_ros.files.scenario import load_scenario

# Each team has a clock of its own, in its namespace.
REMAPPINGS = [("/clock", "clock")]


class Member(NamedTuple):
    """One process of a team."""

    executable: str
    parameters: dict[str, Any]


def simulated_team(scenario: Path, speed: float = 1.0, seed: int = 0) -> list[Member]:
    """A planner, a coordinator, a simulator, and one process with all the executors."""
    path, problem = str(scenario.resolve()), load_scenario(scenario)
    names = [robot.name for robot in problem.robots if not robot.pinned]
    return [
        Member("planner_node", {"use_sim_time": True, "config": path, "seed": seed}),
        Member(
            "coordinator_node",
            {
                "use_sim_time": True,
                "start_delay": 1.5,
                "ready_timeout": 20.0,
                "clock_tolerance": 1.0,
                "silence_timeout": 2.0,
            },
        ),
        Member(
            "executor_node",
            {"use_sim_time": True, "robots": names, "silence_timeout": 2.0, "poll_period": problem.dt / 20},
        ),
        Member("simulator_node", {"scenario": path, "speed": float(speed), "seed": seed}),
    ]


def isolate() -> None:
    """Keep this process and its children on this machine, in a ROS domain of their own."""
    inherited = os.environ.get("ROS_DOMAIN_ID")
    os.environ["ROS_DOMAIN_ID"] = secrets.choice([str(domain) for domain in range(60, 100) if str(domain) != inherited])
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
        os.environ.pop(name, None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
