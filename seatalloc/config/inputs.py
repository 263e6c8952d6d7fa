"""Settings that say where the input files are and how to read them."""

from seatalloc.config.section import Section


class InputFiles(Section):
    """The input files of a project."""
