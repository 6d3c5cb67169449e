"""A simulated team from any scenario file."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from cckcbs_ros.model import values
from cckcbs_ros.ros.team import REMAPPINGS, simulated_team
from launch import LaunchContext, LaunchDescription

CONFIG = Path(get_package_share_directory("cckcbs_ros"), "config")
ARGUMENTS = {
    "scenario": (str(CONFIG / "scenarios" / "demo.yaml"), "The scenario file"),
    "namespace": ("", "The team's namespace, which also holds its clock"),
    "rviz": ("false", "Open RViz"),
    "speed": ("1.0", "The most simulated seconds per second"),
    "seed": ("0", "Of the planner and the noise"),
    "autostart": ("true", "Plan and run the scenario's tasks; otherwise wait for a client"),
    "exit_when_done": ("false", "End the team once it has arrived"),
}


def team(context: LaunchContext) -> list[Node]:
    """The nodes."""
    given = context.launch_configurations
    wanted = {name: values.flag(given[name], name) for name in ("rviz", "autostart", "exit_when_done")}
    scenario, seed = (Path(given["scenario"]).expanduser().resolve(), values.integer(given["seed"], "seed", 0, 2**62))
    shared = {"namespace": given["namespace"], "remappings": REMAPPINGS, "output": "screen"}
    nodes = [
        Node(package="cckcbs_ros", executable=executable, parameters=[parameters], on_exit=Shutdown(), **shared)
        for executable, parameters in simulated_team(scenario, values.positive(given["speed"], "speed"), seed)
    ]
    if wanted["autostart"]:
        parameters, then = [{"scenario": str(scenario)}], Shutdown() if wanted["exit_when_done"] else None
        nodes.append(
            Node(package="cckcbs_ros", executable="mission_node", parameters=parameters, on_exit=then, **shared)
        )
    if wanted["rviz"]:
        view = ["-d", str(CONFIG / "fleet.rviz")]
        nodes.append(
            Node(package="rviz2", executable="rviz2", arguments=view, parameters=[{"use_sim_time": True}], **shared)
        )
    return nodes


def generate_launch_description() -> LaunchDescription:
    """The arguments and the nodes."""
    arguments = [
        DeclareLaunchArgument(name, default_value=value, description=text) for name, (value, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=team)])
