"""The shape of the package, and its promises to programs that use it."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import cckcbs_ros
from cckcbs_ros import jit

SOURCE = Path(__file__).parents[1] / "cckcbs_ros"
LAYERS = ["model", "risk", "planning", "control", "files", "ros", "cli"]
RELEASED = """Box Cancelled CckcbsError Certificate DiffDrive Disc ErrorCode FleetPlan Grid Infeasible InvalidInput
InvalidPlan Linear Observed Options Polygon Problem Progress RobotPlan SingleIntegrator Start Task Timeout Unicycle
Workspace certify load_map load_plan load_scenario plan save_plan simulate"""


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def python(code, **environment):
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), **environment}
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, check=True, capture_output=True, text=True
    ).stdout


def test_every_released_name_is_there():
    assert set(RELEASED.split()) <= set(cckcbs_ros.__all__)
    assert all(getattr(cckcbs_ros, name).__name__ == name for name in cckcbs_ros.__all__)


def test_imports_point_one_way_and_only_ros_imports_ros():
    for rank, layer in enumerate(LAYERS):
        for path in (SOURCE / layer).rglob("*.py"):
            for first, *rest in imports(path):
                assert first != "cckcbs_ros" or not set(rest[:1]) & set(LAYERS[rank + 1 :]), path
                is_ros = first == "rclpy" or first.endswith("_msgs") or rest[:1] in (["msg"], ["srv"], ["action"])
                assert layer == "ros" or not is_ros, path


def test_a_robot_can_follow_a_plan_without_loading_numba():
    assert python("import sys, cckcbs_ros.control.follower; print('numba' in sys.modules)") == "False\n"


def test_kernels_are_cached_outside_the_install(tmp_path):
    code = "from cckcbs_ros.risk.gaussian import contour_scale as f; f(0.1, 2); print(len(f.stats.cache_hits))"
    assert [python(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == ["0\n", "1\n"]
    assert list(tmp_path.rglob("*.nbi")) and not list(SOURCE.rglob("*.nbi"))


def test_a_cache_is_found_even_without_a_home(tmp_path):
    code = "from cckcbs_ros.jit import cache_folder; print(cache_folder())"
    nowhere = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": "", "HOME": os.devnull, "TMPDIR": str(tmp_path)}
    assert python(code, **nowhere) == python(code, **nowhere) == f"{tmp_path}/cckcbs_ros-{os.getuid()}\n"


def test_a_change_to_a_callee_gives_its_callers_a_new_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_PACKAGE", tmp_path)
    (tmp_path / "inner").mkdir()
    (tmp_path / "caller.py").write_text("from cckcbs_ros.inner import (\n    callee,\n)\n")
    digests = set()
    for version in ("1", "2"):
        (tmp_path / "inner" / "callee.py").write_text(version)
        jit._digest.cache_clear()
        digests.add(jit._digest(tmp_path / "caller.py"))
    assert len(digests) == 2
