"""The numerical example of Sato and Sawaki (2009), recomputed with `optimal` drawn in."""

from seatalloc.paper.figures import PaperFigure, compute_figures
from seatalloc.paper.output import as_table, write_figure

__all__ = ["PaperFigure", "as_table", "compute_figures", "write_figure"]
