"""The cases that `seatalloc solve` reads: one departure each."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, Strict, field_validator, model_validator

_Number = Annotated[float, Strict(), Field(ge=0)]
_Normal = tuple[_Number, _Number]
_Correlation = Annotated[float, Strict(), Field(ge=-1, le=1)]


class Case(BaseModel):
    """The arguments of `seatalloc.solve`, with each demand as a pair of mean and sd."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    name: str
    capacity: Annotated[int, Strict(), Field(ge=0)]
    fares: list[_Number] = Field(min_length=1)
    demand: list[_Normal]
    reopen_demand: list[_Normal] | None = None
    reservations: list[_Normal] | None = None
    rho: list[_Correlation] | None = None
    reserved: list[_Number | None] | None = None
    buy_down: Annotated[_Number, Field(le=1)] = 0.0

    @field_validator("capacity", mode="before")
    @classmethod
    def _read_whole_float(cls, seats: Any) -> Any:
        """Programs that export JSON write 200 as 200.0."""
        return int(seats) if isinstance(seats, float) and seats.is_integer() else seats

    @field_validator("reserved", mode="before")
    @classmethod
    def _read_unknown_counts(cls, counts: Any) -> Any:
        """TOML has no null, so a word stands in for it."""
        if not isinstance(counts, list):
            return counts
        return [None if count == "unknown" else count for count in counts]

    @model_validator(mode="before")
    @classmethod
    def _share_one_rho(cls, case: Any) -> Any:
        """One correlation serves every class."""
        match case:
            case {"rho": int() | float() as rho, "fares": [_, *lower_fares]}:
                return case | {"rho": [rho] * len(lower_fares)}
        return case

    @model_validator(mode="after")
    def _check_lists(self) -> Self:
        classes = len(self.fares)
        lengths = {"demand": classes, "reopen_demand": max(classes - 2, 0)}
        for key in ("demand", "reopen_demand", "reservations", "rho", "reserved"):
            entries, length = getattr(self, key), lengths.get(key, classes - 1)
            if entries is not None and len(entries) != length:
                raise ValueError(
                    f"{classes} fares need {key} of length {length}, not {len(entries)}"
                )
        if (self.reservations is None) != (self.rho is None):
            raise ValueError("reservations and rho go together, and one of them is missing")
        if self.reserved is not None and self.reservations is None:
            raise ValueError("reserved needs reservations and rho")
        return self

    def arguments(self) -> dict[str, Any]:
        """Return the keyword arguments of `seatalloc.solve`."""
        as_they_are = {"capacity", "fares", "rho", "reserved", "buy_down"}
        arguments = self.model_dump(include=as_they_are, exclude_defaults=True)
        normals = {
            "": self.demand,
            "reopen_": self.reopen_demand,
            "reservation_": self.reservations,
        }
        for prefix, pairs in normals.items():
            if pairs is not None:
                arguments[f"{prefix}mean"] = [mean for mean, _ in pairs]
                arguments[f"{prefix}sd"] = [sd for _, sd in pairs]
        return arguments
