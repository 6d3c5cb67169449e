"""The planner node: PlanFleet as a service and as an action."""

import dataclasses
import itertools
import sys
import traceback
from pathlib import Path
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.msg import SetParametersResult
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup

from cckcbs_ros import action, api, srv
from cckcbs_ros.errors import CckcbsError, ErrorCode, naming
from cckcbs_ros.files.scenario import Scenario, read_scenario
from cckcbs_ros.model.limits import MAX_SECONDS
from cckcbs_ros.planning.low_level import low_level_names
from cckcbs_ros.planning.options import Options
from cckcbs_ros.planning.warm import warm_up
from cckcbs_ros.risk.checkers import checker_names
from cckcbs_ros.ros.markers import plan_markers
from cckcbs_ros.ros.node import FleetNode, run_node
from cckcbs_ros.ros.plan_display import PlanDisplay
from cckcbs_ros.ros.plan_messages import plan_to_message
from cckcbs_ros.ros.plan_queue import PlanQueue, Ticket
from cckcbs_ros.ros.qos import BACKLOG, LATCHED, LIVE
from cckcbs_ros.ros.request_messages import chosen_options, problem_from_request
from cckcbs_ros.ros.workspace_messages import Workspaces

RESULT_SECONDS = 30  # for which the action keeps a result that nobody has fetched
OPTION_PARAMETERS: dict[str, tuple[str, tuple[float, float] | None]] = {
    "planner": ("auto, cckcbs or centralized", None),
    "low_level": ("lattice, sst or rrt; empty: lattice for auto, else sst", None),
    "checker": ("The robot-robot check: exact, contour, polytope or grid", None),
    "allocation": ("How polytope and grid share the risk: equal or adaptive", None),
    "obstacle_check": ("summed, contour or polytope; empty: the checker's own", None),
    "grid_cells": ("Cells per axis for the grid checker", (1, 64)),
    "merge_bound": ("Conflicts that two robots may have before they are planned as one", (0, 2**31 - 1)),
    "seed": ("One seed gives one plan", (0, 2**62)),
    "time_limit": ("Seconds for a request, improve included; 0: 60 more than improve", (0, MAX_SECONDS)),
    "improve": ("Seconds to spend shortening the first certified plan", (0, MAX_SECONDS)),
}


class PlannerNode(FleetNode):
    """Offers `plan_fleet` once every kernel is ready."""

    def __init__(self, **options: Any) -> None:
        super().__init__("planner", **options)
        path = self.declare(
            "config", "", "A scenario file, robots optional, that gives dt, p_safe, models and workspace"
        )
        self._frame = self.declare("frame_id", "map", "The frame of every request, map and plan")
        threshold = self.declare("free_threshold", 0, "The highest OccupancyGrid value that is free", (0, 99))
        length = self.declare("queue_length", 8, "Requests that may wait before one is refused as BUSY", (0, 1000))
        for field in dataclasses.fields(Options):
            self.declare(
                field.name, 0.0 if field.default is None else field.default, *OPTION_PARAMETERS[field.name], live=True
            )
        self._options({})
        self.add_on_set_parameters_callback(self._check_parameters)
        self._config = read_scenario(Path(path)) if path else Scenario()
        self._workspaces = Workspaces(self._config, self._frame, threshold)
        for low_level, checker in itertools.product(low_level_names(), checker_names()):
            warm_up(Options(low_level=low_level, checker=checker))

        self._display, self._queue = PlanDisplay(self), PlanQueue(self, length)
        self._goals: dict[bytes, tuple[Any, Ticket]] = {}
        for profile in (LATCHED, LIVE):  # map_server latches its map, and some mappers do not
            self.create_subscription(OccupancyGrid, "map", self._workspaces.take_map, profile)
        self.every(0.1, self._send_feedback)
        waiting = ReentrantCallbackGroup()
        self._action = ActionServer(
            self, action.PlanFleet, "plan_fleet", self._execute, callback_group=waiting, cancel_callback=self._cancel,
            result_timeout=RESULT_SECONDS,
        )  # fmt: skip
        self.create_service(srv.PlanFleet, "plan_fleet", self._serve, callback_group=waiting, qos_profile=BACKLOG)
        self.get_logger().info("ready to plan")

    def wind_down(self) -> None:
        self._queue.close()

    def _options(self, chosen: dict[str, Any]) -> Options:
        given = {**{name: self.value(name) for name in OPTION_PARAMETERS}, **chosen}
        return Options(**{**given, "time_limit": given["time_limit"] or None})

    def _check_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            self._options({each.name: each.value for each in parameters if each.name in OPTION_PARAMETERS})
        except CckcbsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    async def _serve(self, request: Any, response: Any) -> Any:
        return await self._answer(request, response, Ticket())

    async def _execute(self, goal: Any) -> Any:
        key, ticket = bytes(goal.goal_id.uuid), Ticket()
        self._goals[key] = goal, ticket
        if goal.is_cancel_requested:
            ticket.cancel.set()
        result = await self._answer(goal.request, action.PlanFleet.Result(), ticket)
        del self._goals[key]
        if goal.is_cancel_requested:
            goal.canceled()
        elif result.error_code:
            goal.abort()
        else:
            goal.succeed()
        return result

    def _cancel(self, goal: Any) -> CancelResponse:
        if known := self._goals.get(bytes(goal.goal_id.uuid)):
            self._queue.cancel(known[1])
        return CancelResponse.ACCEPT

    def _send_feedback(self) -> None:
        for goal, ticket in self._goals.values():
            fields = dataclasses.asdict(ticket.progress) if ticket.progress else {"stage": "queued"}
            goal.publish_feedback(action.PlanFleet.Feedback(**fields))

    async def _answer(self, request: Any, response: Any, ticket: Ticket) -> Any:
        """Fill in a response, whatever happens."""
        try:
            with naming("options"):
                options = self._options(chosen_options(request.options))
            plan, markers, grid = await self._queue.run(ticket, lambda: self._plan(request, options, ticket))
            self._display.show(plan, markers, grid)
            response.plan = plan
            self.get_logger().info(f"planned for {len(plan.robots)} robot(s) in {plan.planning_time:.3f} s")
            for warning in plan.warnings:
                self.get_logger().warning(warning)
        except CckcbsError as error:
            response.error_code, response.error_msg = int(error.code), str(error)
            self.get_logger().warning(f"{error.code.name}: {error}")
        except Exception as error:
            response.error_code, response.error_msg = (int(ErrorCode.UNKNOWN), f"a fault inside the planner: {error!r}")
            self.get_logger().error(traceback.format_exc())
        return response

    def _plan(self, request: Any, options: Options, ticket: Ticket) -> tuple[Any, Any, Any]:
        """The part that runs on the planning thread."""
        problem = problem_from_request(request, self._config, self._workspaces, self._frame)
        plan = api.plan(problem, options, cancel=ticket.cancel, on_progress=ticket.note)
        header = self.header(self._frame)
        message = plan_to_message(problem, plan, header, ticket.check)
        return message, plan_markers(problem, plan, header, ticket.check), problem.workspace.grid


def main() -> int:
    """Run the node."""
    return run_node(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
