"""One robot's executor, for that robot's own computer."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from cckcbs_ros.model import values
from launch import LaunchContext, LaunchDescription

CONFIG = Path(get_package_share_directory("cckcbs_ros"), "config")


def executor(context: LaunchContext) -> list[Node]:
    """The node, connected to the robot's own topics."""
    given = context.launch_configurations
    robot = values.topic_name(given["robot"], "robot")
    own = {"robots": [robot], "use_sim_time": values.flag(given["use_sim_time"], "use_sim_time")}
    return [
        Node(
            package="cckcbs_ros",
            executable="executor_node",
            name=f"{robot}_executor",
            namespace=given["namespace"],
            parameters=[given["params_file"], own],
            remappings=[(f"{robot}/{topic}", given[topic]) for topic in ("odom", "pose", "cmd_vel") if given[topic]],
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    """The arguments and the node."""
    return LaunchDescription(
        [
            DeclareLaunchArgument("robot", description="The robot's name in requests"),
            DeclareLaunchArgument("namespace", default_value="", description="The team's namespace"),
            DeclareLaunchArgument(
                "params_file", default_value=str(CONFIG / "params.yaml"), description="Its parameters"
            ),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Follow /clock"),
            *(
                DeclareLaunchArgument(
                    topic, default_value="", description=f"A topic to use in place of <robot>/{topic}"
                )
                for topic in ("odom", "pose", "cmd_vel")
            ),
            OpaqueFunction(function=executor),
        ]
    )
