"""`python -m seatalloc.sample DIR` writes the bundled airline again from its seed."""

from pathlib import Path

import cyclopts

from seatalloc.sample import AIRLINE, AIRLINE_AS_OF, write_project


def main(folder: Path) -> None:
    """Write the bundled synthetic airline into a folder."""
    write_project(folder, AIRLINE, as_of=AIRLINE_AS_OF)


if __name__ == "__main__":
    cyclopts.run(main)
