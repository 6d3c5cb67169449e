"""`python -m cckcbs_ros` is the `cckcbs` command."""

import sys

from cckcbs_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
