"""The command line: its arguments and its exit codes."""

import argparse
import atexit
import gc
import logging
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from cckcbs_ros.errors import CckcbsError, InvalidInput

NO_PLAN, BAD_INPUT, INTERRUPTED = 1, 2, 130


class Parser(argparse.ArgumentParser):
    """Reports a wrong argument in one line, like any other bad input."""

    def error(self, message: str) -> NoReturn:
        raise InvalidInput(f"{message} (see '{self.prog} --help')")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `cckcbs`. Returns 0 on success, 1 for no plan or an invalid one, and 2 for bad input."""

    def run() -> int:
        parsed = _parser().parse_args(arguments)
        from cckcbs_ros.cli import commands  # after parsing, so that --help need not wait for numba

        return int(getattr(commands, parsed.command)(parsed))

    if arguments is None:  # the process is ours, and collecting numba's many objects would only slow it
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    return reporting_errors("cckcbs", run)


def reporting_errors(program: str, run: Callable[[], int]) -> int:
    """Turn our errors into one message and an exit code."""
    logger, handler = logging.getLogger("cckcbs_ros"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter(f"{program}: %(message)s"))
    logger.addHandler(handler)
    logger.setLevel(logging.INFO if sys.stderr.isatty() else logging.WARNING)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return run()
    except CckcbsError as error:
        print(f"{program}: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InvalidInput) else NO_PLAN
    except MemoryError:
        print(f"{program}: out of memory", file=sys.stderr)
        return NO_PLAN
    except KeyboardInterrupt:
        print(f"{program}: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        return 0
    finally:
        logger.removeHandler(handler)


def printable(text: str) -> str:
    """Text with control characters spelt out, so that a file cannot send commands to the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _parser() -> Parser:
    parser = Parser(prog="cckcbs", description="Plan for fleets of noisy robots, with a certified collision risk.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, scenarios: str | None = None) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        own.add_argument("scenario", nargs=scenarios, metavar="SCENARIO", help="YAML, JSON or Moving AI .scen")
        own.add_argument("--robots", type=int, metavar="N", help="use only the first N robots")
        return own

    plan = command("plan", "find a plan and certify it")
    plan.add_argument("-o", "--output", metavar="PLAN.json", help="where to write the plan")
    plan.add_argument("--seed", type=int, help="one seed gives one plan (default 0)")
    _add_planner_options(plan)

    command("verify", "certify a plan from anywhere").add_argument("plan", metavar="PLAN")

    simulate = command("simulate", "run a plan many times with noise, beside its certificate")
    simulate.add_argument("plan", metavar="PLAN")
    simulate.add_argument("--runs", type=int, default=1000, metavar="N", help="default 1000")
    simulate.add_argument("--seed", type=int, default=0)
    simulate.add_argument("--wheels", action="store_true", help="drive unicycles by (v, ω), not their linear model")
    simulate.add_argument("--json", action="store_true", help="print JSON instead of a table")

    plot = command("plot", "draw a scenario and, if given, a plan")
    plot.add_argument("plan", nargs="?", metavar="PLAN")
    plot.add_argument(
        "-o", "--output", required=True, metavar="FILE", help=".png, .svg, .pdf, .jpg; .gif or .mp4 to animate"
    )

    bench = command("bench", "measure success, time, cost and memory", scenarios="*")
    bench.add_argument("--seeds", type=int, metavar="N", help="run seeds 0 to N - 1 (default 10)")
    bench.add_argument("--paper", nargs="?", const="quick", choices=("quick", "full"), help="the paper's experiments")
    bench.add_argument("-o", "--output", metavar="FOLDER", help="keep the plans, tables and plots there")
    bench.add_argument("--json", action="store_true", help="print JSON instead of a table")
    _add_planner_options(bench)
    return parser


def _add_planner_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("how to plan").add_argument
    add("--time-limit", type=float, metavar="S", help="for everything (default: 60 more than --improve)")
    add("--improve", type=float, metavar="S", help="spend S more seconds shortening the plan")
    add("--planner", metavar="auto|cckcbs|centralized", help="default auto")
    add("--low-level", metavar="lattice|sst|rrt", help="default lattice for auto, else sst")
    add("--checker", metavar="exact|contour|polytope|grid", help="the robot-robot check (default exact)")
    add("--allocation", metavar="equal|adaptive", help="for polytope and grid (default equal)")
    add("--obstacle-check", metavar="summed|contour|polytope", help="default: the checker's own")
    add("--grid-cells", type=int, metavar="D", help="cells per axis for grid (default 2)")
    add("--merge-bound", type=int, metavar="B", help="conflicts before two robots merge (default 10)")
