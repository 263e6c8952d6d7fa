"""One file for each staged service, so that reading one costs the same in any network."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from seatalloc.errors import InputError
from seatalloc.ingest.records import Bookings, Closures, Override, ServiceRecords

_OWN_ARRAYS = ("dates", "capacity", "excluded", "rejected_seats", "fares", "deadlines")


def write_service(folder: Path, records: ServiceRecords, refusal: str | None) -> None:
    """Store a service's records, and if it cannot be planned, the reason."""
    facts = {
        "classes": records.classes,
        "overrides": [asdict(rule) for rule in records.overrides],
        "refusal": refusal,
    }
    arrays: dict[str, Any] = {name: getattr(records, name) for name in _OWN_ARRAYS}
    for part in ("bookings", "closures"):
        arrays |= {f"{part}.{name}": array for name, array in vars(getattr(records, part)).items()}
    np.savez(_path(folder, records.service), facts=np.bytes_(json.dumps(facts)), **arrays)


def read_service(folder: Path, service: str) -> ServiceRecords:
    """Return one staged service's records, or raise an InputError if it cannot be planned."""
    with np.load(_path(folder, service)) as stored:
        arrays = dict(stored)
    facts = json.loads(arrays["facts"].item())
    if facts["refusal"]:
        raise InputError(facts["refusal"])

    def part(name: str) -> dict[str, Any]:
        prefix = f"{name}."
        return {key.removeprefix(prefix): a for key, a in arrays.items() if key.startswith(prefix)}

    return ServiceRecords(
        service=service,
        classes=tuple(facts["classes"]),
        bookings=Bookings(**part("bookings")),
        closures=Closures(**part("closures")),
        overrides=tuple(
            Override(**rule | {"weekdays": rule["weekdays"] and tuple(rule["weekdays"])})
            for rule in facts["overrides"]
        ),
        **{name: arrays[name] for name in _OWN_ARRAYS},
    )


def _path(folder: Path, service: str) -> Path:
    """A service's name can hold anything, and some file systems ignore case."""
    return folder / f"{hashlib.sha256(service.encode()).hexdigest()[:24]}.npz"
