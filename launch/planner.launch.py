"""The planner, and the coordinator that starts and stops its plans."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

CONFIG = Path(get_package_share_directory("cckcbs_ros"), "config")


def generate_launch_description() -> LaunchDescription:
    """The arguments and the nodes."""
    arguments = {
        "namespace": ("", "The team's namespace"),
        "config": (str(CONFIG / "planner_config.yaml"), "A scenario file for dt, p_safe, models and workspace"),
        "params_file": (str(CONFIG / "params.yaml"), "The nodes' parameters"),
        "use_sim_time": ("false", "Follow /clock"),
        "coordinator": ("false", "Also start the coordinator, to execute plans"),
    }
    namespace, params_file = LaunchConfiguration("namespace"), LaunchConfiguration("params_file")
    clock = {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}
    config = {"config": ParameterValue(LaunchConfiguration("config"), value_type=str)}
    shared = {"package": "cckcbs_ros", "namespace": namespace, "output": "screen"}
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=value, description=text)
                for name, (value, text) in arguments.items()
            ),
            Node(executable="planner_node", parameters=[params_file, clock, config], **shared),
            Node(
                executable="coordinator_node",
                parameters=[params_file, clock],
                condition=IfCondition(LaunchConfiguration("coordinator")),
                **shared,
            ),
        ]
    )
