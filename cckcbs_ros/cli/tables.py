"""Tables for a terminal. They are also valid Markdown."""

import math
import re
from collections.abc import Iterable, Sequence

from cckcbs_ros.cli.main import printable
from cckcbs_ros.model.plan import FleetPlan

MOST_ROWS = 40


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Rows under a header, in aligned columns."""
    cells = [[re.sub(r"[|<`\[\\]", r"\\\g<0>", printable(str(cell))) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)


def upper(risk: float) -> str:
    """An upper bound, rounded up to three digits so that it stays one."""
    unit = 10.0 ** (math.floor(math.log10(max(risk, 1e-9))) - 2)
    return f"{math.ceil(max(risk, 1e-9) / unit - 1e-9) * unit:.3g}"


def lower(probability: float) -> str:
    """A lower bound, rounded down."""
    return f"{math.floor(probability * 1e6) / 1e6:g}"


def certificate_table(plan: FleetPlan) -> str:
    """Each robot's certificate (in a large fleet, those nearest the limit), and a summary."""
    certified = [(robot, robot.certificate) for robot in plan.robots if robot.certificate]
    shown = certified
    if len(certified) > MOST_ROWS:
        shown = sorted(certified, key=lambda pair: -pair[1].peak_risk)[:10]
    header = ["robot", "arrives (s)", "peak step risk ≤", "at (s)", "against", "in goal ≥", "mission risk ≤"]
    rows = [
        [
            robot.name, f"{robot.steps * plan.dt:g}", upper(own.peak_risk), f"{own.peak_time:g}", own.peak_source,
            lower(own.goal_probability), upper(own.mission_risk),
        ]
        for robot, own in shown
    ]  # fmt: skip
    return (
        f"{table(header, rows)}\n"
        + (f"These are the {len(shown)} robots with the highest peak risk.\n" if shown is not certified else "")
        + f"Certified: {len(plan.robots)} robot(s), each with a collision risk of at most {1 - plan.p_safe:.6g} "
        f"at every step. Sum of arrivals {plan.sum_of_arrivals:g} s, makespan {plan.makespan:g} s."
    )
