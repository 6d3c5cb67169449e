import importlib.util
import os

import pytest


def has_ros():
    return all(importlib.util.find_spec(name) for name in ("rclpy", "cckcbs_ros.msg"))


if not has_ros():
    if os.environ.get("CCKCBS_REQUIRE_ROS"):
        raise pytest.UsageError("ROS 2 and the built messages are required, but cannot be imported")
    collect_ignore = ["ros"]


def pytest_report_header():
    return "ROS tests: " + ("included" if has_ros() else "NOT RUN, as there is no ROS 2 here; `make test` runs them")
