"""`python -m benchmarks [PART ...]`: measure every speed target, or those of the parts named."""

import sys
from importlib import import_module
from typing import Literal, get_args

from cyclopts import App

from benchmarks.figures import Figure

Part = Literal["solver", "startup", "night"]

app = App(name="benchmarks", result_action="return_value")


@app.default
def main(*parts: Part) -> None:
    """Print each figure beside its target. A wrong answer fails; a missed target does not.

    Args:
        parts: The benchmarks to run. Default: all.
    """
    figures: list[Figure] = []
    for part in parts or get_args(Part):
        print(f"Measuring {part}.", file=sys.stderr)
        figures += import_module(f"benchmarks.{part}").measure()
    print(_table(figures))


def _table(figures: list[Figure]) -> str:
    """Lay the figures out as Markdown that also reads well in a terminal."""
    rows = [("work", "measured", "target", "result"), *map(_row, figures)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [list(map(str.ljust, row, widths)) for row in rows]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _row(figure: Figure) -> tuple[str, str, str, str]:
    measured = f"{figure.measured:,.0f}" if figure.measured >= 100 else f"{figure.measured:.3g}"
    target = f"{'at most' if figure.at_most else 'at least'} {figure.target:,g}"
    return figure.work, measured, target, "met" if figure.met else "missed"


if __name__ == "__main__":
    app()
