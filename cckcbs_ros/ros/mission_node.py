"""The mission node: has a simulated team plan and run its scenario once, reports, and exits."""

import sys

from cckcbs_ros.errors import CckcbsError
from cckcbs_ros.files.scenario import load_scenario
from cckcbs_ros.ros.fleet_client import fleet_client
from cckcbs_ros.ros.request_messages import request_from_problem


def main() -> int:
    """Run the node."""
    with fleet_client("mission", arguments=sys.argv) as client:
        log = client.get_logger()
        try:
            problem = load_scenario(client.declare("scenario", "", "The scenario file whose tasks to plan and run"))
            client.start(client.plan(request_from_problem(problem, with_workspace=False)))
            log.info("the plan is certified, and the robots are starting")
            log.info(client.finish().summary(problem))
        except CckcbsError as error:
            log.error(str(error))
            return 1
        except KeyboardInterrupt:
            pass
    return 0


if __name__ == "__main__":
    sys.exit(main())
