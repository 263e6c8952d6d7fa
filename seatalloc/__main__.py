"""`python -m seatalloc`."""

import sys

from seatalloc.cli import main

if __name__ == "__main__":
    sys.exit(main())
