"""What a benchmark reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A measured ratio and its target, which is a ceiling if `at_most` and a floor otherwise."""

    work: str
    measured: float
    target: float
    at_most: bool

    @property
    def met(self) -> bool:
        """Whether the measurement is on the right side of the target."""
        return self.measured <= self.target if self.at_most else self.measured >= self.target
