"""The launch files, under the real launch_ros. The ROS 2 wheels have none, so there these are skipped."""

import os
import subprocess
import sys

import pytest
from builders import DATA, crossing
from cckcbs_ros.msg import ExecutorStatus, FleetStatus
from ros_helpers import listen

from cckcbs_ros.ros.processes import shared_file
from cckcbs_ros.ros.request_messages import request_from_problem

pytest.importorskip("launch_ros", reason="launch_ros is not installed, so the launch files were NOT run")

LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
service, arguments = LaunchService(noninteractive=True), [word.split(":=", 1) for word in sys.argv[2:] if ":=" in word]
source = PythonLaunchDescriptionSource(sys.argv[1])
service.include_launch_description(LaunchDescription([IncludeLaunchDescription(source, launch_arguments=arguments)]))
sys.exit(service.run())
"""


def launch(name, **arguments):
    words = [f"{key}:={value}" for key, value in arguments.items()]
    return [sys.executable, "-c", LAUNCH, str(shared_file("launch", f"{name}.launch.py")), *words]


def test_a_team_finishes():
    command = launch(
        "team", scenario=DATA / "swap.yaml", namespace=f"launched_{os.getpid()}", speed=20, exit_when_done="true"
    )
    out = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout
    assert "4 of 4 robots arrived in their goals, with 0 collisions" in out


def test_the_planner_and_one_executor(team):
    with team() as (processes, client):
        namespace = client.get_namespace()
        processes.start_program("planner", launch("planner", namespace=namespace, coordinator="true"), [])
        processes.start_program("executor", launch("executor", namespace=namespace, robot="east", cmd_vel="wheels"), [])
        statuses = listen(client, ExecutorStatus, "east/status")
        assert len(client.plan(request_from_problem(crossing())).robots) == 4
        client.wait_until(lambda: statuses and client.fleet != FleetStatus(), "the executor and the coordinator")
        assert statuses[-1].state == ExecutorStatus.IDLE and client.count_publishers(f"{namespace}/wheels") == 1
