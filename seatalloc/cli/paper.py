"""`seatalloc paper`."""

from pathlib import Path

from seatalloc.cli.terminal import say
from seatalloc.errors import InputError

_ROWS_PER_PRINTED_ROW = 5


def paper(*, out: Path = Path("paper-figures")) -> None:
    """Recompute Figures 3 to 6 of Sato and Sawaki (2009), with the optimal model drawn in.

    Args:
        out: The folder for a chart (PNG) and a table (CSV) of each figure.
    """
    from seatalloc.paper import as_table, compute_figures, write_figure

    try:
        out.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{out} is not a folder. Give --out a folder, or a new name.") from None
    figures = compute_figures()
    for figure in figures:
        write_figure(figure, out)
    for figure in figures:
        table = as_table(figure).iloc[::_ROWS_PER_PRINTED_ROW]
        print(f"Figure {figure.number}. {figure.title} ({figure.unit})")
        print(table.to_string(float_format=f"{{:,.{figure.decimals}f}}".format), end="\n\n")
    say(f"The charts and the full tables are in {out}.")
