"""A figure as a chart and as a table."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from seatalloc.paper.figures import PaperFigure

# Colour, dashes and width, so that lines which overlap can still be told apart.
_STYLES = {
    "nested": ("#c8c8c8", "-", 4.0),
    "replenishment": ("#E69F00", "-", 1.5),
    "dependent": ("#CC79A7", "-.", 1.5),
    "optimal": ("#0072B2", "--", 1.5),
    "optimal, solved again": ("#009E73", "-.", 1.5),
}


def write_figure(figure: PaperFigure, out: Path) -> None:
    """Write figure-N.png and figure-N.csv."""
    _chart(figure).savefig(out / f"figure-{figure.number}.png", dpi=110)
    table = as_table(figure)
    table.columns = table.columns.map(": ".join)
    table.to_csv(out / f"figure-{figure.number}.csv", float_format="%.10g")


def as_table(figure: PaperFigure) -> pd.DataFrame:
    """Return a row for each rate, and a column for each panel and model."""
    columns = {
        (panel, model): values.round(figure.decimals)
        for panel, lines in figure.panels.items()
        for model, values in lines.items()
    }
    return pd.DataFrame(columns, index=pd.Index(figure.rates, name=figure.rate_name))


def _chart(figure: PaperFigure) -> Figure:
    chart = Figure(figsize=(9, 4), layout="constrained")
    chart.suptitle(f"Figure {figure.number}. {figure.title}")
    [row] = chart.subplots(ncols=len(figure.panels), squeeze=False)
    for axes, (panel, lines) in zip(row, figure.panels.items(), strict=True):
        for model, values in lines.items():
            colour, dashes, width = _STYLES[model]
            axes.plot(figure.rates, values, dashes, color=colour, linewidth=width, label=model)
        if len(row) > 1:
            axes.set_title(panel, fontsize="medium")
        axes.set_xlabel(figure.rate_name)
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e6e6")
    row[0].set_ylabel(figure.unit)
    chart.legend(handles=row[0].lines, loc="outside lower center", ncols=3, frameon=False)
    return chart
