"""`make demo`: start a simulated team on real ROS 2, plan, execute, and show what happened."""

import os
import shutil
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from cckcbs_ros.cli.main import Parser, reporting_errors
from cckcbs_ros.cli.plots import save_plot
from cckcbs_ros.cli.tables import certificate_table, table
from cckcbs_ros.files.plan import save_plan
from cckcbs_ros.files.scenario import load_scenario
from cckcbs_ros.files.text import make_folder
from cckcbs_ros.model import values
from cckcbs_ros.ros.fleet_client import fleet_client
from cckcbs_ros.ros.plan_messages import plan_from_message
from cckcbs_ros.ros.processes import Processes, shared_file
from cckcbs_ros.ros.request_messages import request_from_problem
from cckcbs_ros.ros.team import isolate, simulated_team


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the demo."""
    parser = Parser(prog="demo", description="Plan and execute a scenario with a simulated team of ROS 2 nodes.")
    parser.add_argument("scenario", nargs="?", type=Path, default=shared_file("config", "scenarios", "demo.yaml"))
    parser.add_argument("-o", "--output", type=Path, default=Path("out"), help="the folder for results (default out)")
    parser.add_argument("--speed", type=float, help="times real time (default 1 with RViz, else 10)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-rviz", action="store_true", help="even if there is an rviz2 and a display")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return reporting_errors("demo", lambda: _run(**vars(parser.parse_args(arguments))))


def _run(scenario: Path, output: Path, speed: float | None, seed: int, no_rviz: bool) -> int:
    problem = load_scenario(scenario)
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    rviz = shutil.which("rviz2") if has_display and not no_rviz else None
    speed = values.number((1 if rviz else 10) if speed is None else speed, "--speed", 0.01, 1000)
    make_folder(output / "logs")
    isolate()
    namespace = f"/demo_{os.getpid()}"
    with Processes(output / "logs", namespace) as processes:
        for member in simulated_team(scenario, speed, values.integer(seed, "--seed", 0, 2**62)):
            processes.start(member)
        if rviz:
            processes.start_program(
                "rviz", [rviz, "-d", str(shared_file("config", "fleet.rviz"))], ["-p", "use_sim_time:=true"]
            )
        with fleet_client("demo", namespace) as client:
            client.check = processes.check
            print("Calling PlanFleet. The first time, the planner compiles for about a minute.", flush=True)
            message = client.plan(request_from_problem(problem, with_workspace=False))
            plan = plan_from_message(message)
            print(f"{certificate_table(plan)} Planned in {plan.planning_time:.3f} s.", *plan.warnings, sep="\n")
            save_plan(plan, output / "plan.json")
            save_plot(problem, plan, output / "plan.png")
            print(f"\nExecuting, at up to {speed:g} times real time.", flush=True)
            client.start(message)
            outcome = client.finish()
    rows = [
        [robot.name, "yes" if inside else "no", "yes" if robot.name in outcome.collided else "no"]
        for robot, inside in zip(problem.robots, outcome.in_goal(problem))
    ]
    print(table(["robot", "in its goal", "collided"], rows), outcome.summary(problem), sep="\n", flush=True)
    save_plot(problem, plan, output / "run.gif", outcome.bodies)
    print(f"\nSaved {output / 'plan.png'}, {output / 'run.gif'} and {output / 'plan.json'}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
