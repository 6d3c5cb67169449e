"""Plan files."""

import dataclasses
import json
from pathlib import Path
from typing import Any

from cckcbs_ros.errors import InvalidInput, naming
from cckcbs_ros.files.document import read_json
from cckcbs_ros.files.scenario import check_version
from cckcbs_ros.files.text import PathLike, write_text
from cckcbs_ros.model import values
from cckcbs_ros.model.limits import MAX_PLAN_BYTES
from cckcbs_ros.model.plan import Certificate, FleetPlan, RobotPlan
from cckcbs_ros.model.problem import check_dt, check_fleet_size, check_p_safe

VERSION = 1


def save_plan(plan: FleetPlan, path: PathLike) -> None:
    """Write a plan as JSON, with one robot to a line. An old file is replaced whole or not at all."""
    head = {
        "version": VERSION,
        "dt": plan.dt,
        "p_safe": plan.p_safe,
        "planning_time": plan.planning_time,
        "warnings": plan.warnings,
    }
    robots = ",\n".join(json.dumps(_describe(robot), separators=(",", ":")) for robot in plan.robots)
    write_text(path, f'{json.dumps(head)[:-1]}, "robots": [\n{robots}\n]}}\n')


def _describe(robot: RobotPlan) -> dict[str, Any]:
    arrays = {
        "K": robot.gain,
        "states": robot.states,
        "controls": robot.controls,
        "covariances": robot.covariances,
        "headings": robot.headings,
    }
    return {
        "name": robot.name,
        **({"certificate": dataclasses.asdict(robot.certificate)} if robot.certificate else {}),
        **{key: array.tolist() for key, array in arrays.items() if array is not None},
    }


def load_plan(path: PathLike) -> FleetPlan:
    """Read a plan. Its certificates are only what the file claims, until `certify` has been called."""
    with naming(str(path)):
        document = read_json(Path(path), MAX_PLAN_BYTES)
        check_version(document, VERSION)
        top = _known(document, ("dt", "p_safe", "robots"), ("planning_time", "warnings"))
        if not isinstance(top["robots"], list):
            raise InvalidInput("robots must be a list")
        check_fleet_size(len(top["robots"]))
        warnings = top.get("warnings", [])
        return FleetPlan(
            dt=check_dt(top["dt"]),
            p_safe=check_p_safe(top["p_safe"]),
            robots=tuple(_robot(item, index) for index, item in enumerate(top["robots"])),
            planning_time=values.number(top.get("planning_time", 0.0), "planning_time"),
            warnings=tuple(map(str, warnings)) if isinstance(warnings, list) else (),
        )


def _known(value: Any, required: tuple[str, ...], optional: tuple[str, ...]) -> dict[str, Any]:
    """The fields that we read. A plan may come from another planner, with more of its own."""
    if isinstance(value, dict):
        names = {name.lower() for name in required + optional}
        value = {key: item for key, item in value.items() if key.strip().lower() in names}
    return values.fields(value, required, optional)


def _robot(description: Any, index: int) -> RobotPlan:
    with naming(f"robots[{index}]"):
        given = _known(description, ("name", "K", "states", "controls", "covariances"), ("headings", "certificate"))
        name = values.topic_name(given["name"], "name")
    with naming(f"robot {name}"):
        states, controls = (values.array(given["states"], "states"), values.array(given["controls"], "controls"))
        if states.ndim != 2 or not states.size:
            raise InvalidInput("states must be a list of one or more states")
        gain = values.array(given["K"], "K")
        if gain.ndim != 2:
            gain = values.matrix(gain, "K", states.shape[1], states.shape[1])
        has_headings = given.get("headings", []) != []
        return RobotPlan(
            name=name,
            gain=gain,
            states=states,
            controls=controls if controls.size else controls.reshape(0, len(gain)),
            covariances=values.array(given["covariances"], "covariances"),
            headings=values.array(given["headings"], "headings") if has_headings else None,
            certificate=_certificate(given.get("certificate")),
        )


def _certificate(description: Any) -> Certificate | None:
    """Ours, or None for one in any other form."""
    try:
        given = _known(description, tuple(field.name for field in dataclasses.fields(Certificate)), ())
        source = str(given.pop("peak_source"))
        return Certificate(peak_source=source, **{key: values.number(value, key) for key, value in given.items()})
    except InvalidInput:
        return None
