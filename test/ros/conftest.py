import contextlib
import itertools
import os

import pytest

from cckcbs_ros import Options
from cckcbs_ros.planning.warm import warm_up
from cckcbs_ros.ros.fleet_client import fleet_client
from cckcbs_ros.ros.processes import Processes
from cckcbs_ros.ros.team import isolate

NUMBERS = itertools.count()


@pytest.fixture(scope="session", autouse=True)
def _isolated_and_compiled():
    isolate()
    warm_up(Options())


@pytest.fixture(scope="session")
def team(tmp_path_factory):
    """A context that runs the installed nodes in a new namespace, and gives their processes and a client."""

    @contextlib.contextmanager
    def team(*members):
        namespace = f"/test_{os.getpid()}_{next(NUMBERS)}"
        with (
            Processes(tmp_path_factory.mktemp("team"), namespace) as processes,
            fleet_client("test", namespace) as client,
        ):
            for member in members:
                processes.start(member)
            client.check, client.patience = processes.check, 120
            yield processes, client

    return team
