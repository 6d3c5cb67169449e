"""Scenario files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cckcbs_ros.errors import InvalidInput, naming
from cckcbs_ros.files.document import read_yaml
from cckcbs_ros.files.maps import load_map
from cckcbs_ros.files.movingai import read_movingai_tasks
from cckcbs_ros.files.text import PathLike, beside
from cckcbs_ros.model import values
from cckcbs_ros.model.limits import MAX_OBSTACLES, MAX_SCENARIO_BYTES
from cckcbs_ros.model.problem import Problem, Start, Task, check_dt, check_fleet_size, check_p_safe
from cckcbs_ros.model.robots import RobotModel, model_from_fields, paper_robot
from cckcbs_ros.model.shapes import Box, Disc, Obstacle, Polygon
from cckcbs_ros.model.workspace import Workspace

VERSION = 1


@dataclass(frozen=True)
class Scenario:
    """What a scenario file holds. As a node's configuration, it may lack robots and even a workspace."""

    p_safe: float = Problem.p_safe
    dt: float = Problem.dt
    workspace: Workspace | None = None
    extra_obstacles: Sequence[Obstacle] = ()  # given without bounds or a map, to add to a map that comes later
    models: Mapping[str, RobotModel] | None = None
    tasks: Sequence[Task] = ()


def load_scenario(path: PathLike, robots: int | None = None) -> Problem:
    """Read a scenario in YAML or JSON, or a Moving AI .scen file. `robots` keeps only so many of the first."""
    scenario = read_scenario(Path(path))
    with naming(str(path)):
        if scenario.workspace is None:
            raise InvalidInput("workspace: needs bounds or a map")
        count = len(scenario.tasks)
        if robots is not None:
            count = values.integer(robots, "the number of robots to keep", 1, max(count, 1))
        return Problem(scenario.workspace, scenario.models or {}, scenario.tasks[:count], scenario.p_safe, scenario.dt)


def read_scenario(path: Path) -> Scenario:
    """A scenario file, validated as far as its parts can be by themselves."""
    with naming(str(path)):
        if path.suffix.lower() == ".scen":
            return _from_movingai(path)
        document = read_yaml(path, MAX_SCENARIO_BYTES)
        check_version(document, VERSION)
        top = values.fields(document, (), ("version", "p_safe", "dt", "workspace", "models", "robots"))
        with naming("workspace"):
            workspace, extra = _workspace(top.get("workspace", {}), path.parent)
        listed = _list(top.get("robots", []), "robots")
        check_fleet_size(len(listed) or 1)
        return Scenario(
            p_safe=check_p_safe(top.get("p_safe", Scenario.p_safe)),
            dt=check_dt(top.get("dt", Scenario.dt)),
            workspace=workspace,
            extra_obstacles=extra,
            models=_models(top.get("models", {})),
            tasks=[_task(item, index) for index, item in enumerate(listed)],
        )


def check_version(document: Any, newest: int) -> None:
    """Refuse a later format before its keys can be mistaken for typing errors."""
    for key, value in document.items() if isinstance(document, dict) else ():
        if key.lower() == "version" and values.number(value, "version") not in range(1, newest + 1):
            raise InvalidInput(f"version {value} is not supported; this release reads up to version {newest}")


def _list(value: Any, field: str) -> list[Any]:
    if not isinstance(value, list):
        raise InvalidInput(f"{field} must be a list")
    return value


def _workspace(description: Any, folder: Path) -> tuple[Workspace | None, Sequence[Obstacle]]:
    given = values.fields(description, (), ("bounds", "map", "cell_size", "obstacles"))
    listed, obstacles, bounds = _list(given.get("obstacles", []), "obstacles"), [], None
    for index, item in enumerate(listed[: MAX_OBSTACLES + 1]):
        with naming(f"obstacles[{index}]"):
            obstacles.append(_shape(item))
    if "bounds" in given:
        with naming("bounds"):
            bounds = Box(**values.fields(given["bounds"], ("min", "max")))
    with naming("map"):
        grid = load_map(beside(folder, given["map"]), given.get("cell_size")) if "map" in given else None
    return (Workspace(bounds, obstacles, grid), ()) if bounds or grid else (None, obstacles)


def _shape(description: Any) -> Obstacle:
    given = values.fields(description, (), ("center", "radius", "min", "max", "polygon"))
    if "polygon" in given:
        return Polygon(values.fields(given, ["polygon"])["polygon"])
    if given.keys() & {"min", "max"}:
        return Box(**values.fields(given, ("min", "max")))
    return Disc(**values.fields(given, ("center", "radius")))


def _models(description: Any) -> dict[str, RobotModel]:
    if not isinstance(description, dict):
        raise InvalidInput("models must map each model's name to its description")
    models = {}
    for name, fields in description.items():
        with naming(f"model {name}"):
            models[name] = model_from_fields(fields)
    return models


def _task(description: Any, index: int) -> Task:
    name = description.get("name") if isinstance(description, dict) else None
    with naming(f"robot {name}" if isinstance(name, str) and name.isprintable() else f"robots[{index}]"):
        given = values.fields(description, ("name", "start"), ("model", "goal", "pinned"))
        with naming("start"):
            given["start"] = Start(**values.fields(given["start"], ["mean"], ("covariance", "heading")))
        if "goal" in given:
            with naming("goal"):
                given["goal"] = _shape(given["goal"])
                if isinstance(given["goal"], Polygon):
                    raise InvalidInput("must be a disc (center, radius) or a box (min, max)")
        given["pinned"] = values.flag(given.get("pinned", False), "pinned")
        if not isinstance(given.get("model", ""), str):
            raise InvalidInput("model must be the name of an entry of models")
        return Task(**given)


def _from_movingai(path: Path) -> Scenario:
    """The tasks of a .scen file, for the paper's linear robot on cells of one metre."""
    tasks = read_movingai_tasks(path)
    grid = load_map(tasks.map)
    if grid.blocked.shape != tasks.size:
        raise InvalidInput(f"its tasks are for a map of {tasks.size} cells, but {tasks.map} has {grid.blocked.shape}")
    return Scenario(
        p_safe=0.9,
        workspace=Workspace(grid=grid),
        models={"bot": paper_robot("linear")},
        tasks=[Task(f"r{i}", Start(start, 0.01), Disc(goal, 0.5)) for i, (start, goal) in enumerate(tasks.trips)],
    )
