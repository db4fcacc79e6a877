"""Run the command line as ``python -m nbbgeo``."""

import sys

from nbbgeo.cli import main

if __name__ == "__main__":
    sys.exit(main())
