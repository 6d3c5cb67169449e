"""Starting the installed nodes as processes, without launch_ros, and being sure that they end."""

import ctypes
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import yaml
from ament_index_python.packages import get_package_prefix, get_package_share_directory

from cckcbs_ros.errors import CckcbsError
from cckcbs_ros.ros.team import REMAPPINGS, Member

_PR_SET_PDEATHSIG = 1


def shared_file(*parts: str) -> Path:
    """A file that is installed with the package."""
    return Path(get_package_share_directory("cckcbs_ros"), *parts)


class Processes:
    """A context in which to start processes. Each logs to a file in `folder`, and all end with the context."""

    def __init__(self, folder: Path, namespace: str) -> None:
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        self._folder, self._namespace = folder, namespace

    def __enter__(self) -> "Processes":
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.running.values():
            process.send_signal(signal.SIGINT)
        for process in self.running.values():
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def start(self, member: Member, name: str = "") -> "subprocess.Popen[bytes]":
        """Start one of our nodes. A second process of one executable needs a `name`."""
        name = name or member.executable
        parameters = self._folder / f"{name}.yaml"
        text = yaml.safe_dump(
            {"/**": {"ros__parameters": member.parameters or {"use_sim_time": False}}}, allow_unicode=True
        )
        parameters.write_text(text, encoding="utf-8")
        program = Path(get_package_prefix("cckcbs_ros"), "lib", "cckcbs_ros", member.executable)
        return self.start_program(name, [sys.executable, str(program)], ["--params-file", str(parameters)])

    def start_program(
        self, name: str, command: Sequence[str], ros_arguments: Sequence[str]
    ) -> "subprocess.Popen[bytes]":
        """Start any ROS program in the team's namespace."""
        rules = [word for old, new in [("__ns", self._namespace), *REMAPPINGS] for word in ("-r", f"{old}:={new}")]
        with self.log_of(name).open("wb") as log:
            self.running[name] = subprocess.Popen(
                [*command, "--ros-args", *rules, *ros_arguments],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, preexec_fn=_end_with_parent, start_new_session=True,
            )  # fmt: skip
        return self.running[name]

    def log_of(self, name: str) -> Path:
        """Where a process's output goes."""
        return self._folder / f"{name}.log"

    def check(self) -> None:
        """Raise if one of our nodes has ended."""
        for name, process in self.running.items():
            if name.endswith("_node") and process.poll() is not None:
                last = self.log_of(name).read_text(errors="replace").strip().rpartition("\n")[-1]
                raise CckcbsError(f"{name} ended with code {process.returncode}: {last}")


_libc = ctypes.CDLL(None)


def _end_with_parent() -> None:
    """Have Linux end this process even if its parent is killed outright."""
    if sys.platform == "linux":
        _libc.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
