"""`seatalloc demo`."""

import json
import shlex
from datetime import timedelta
from importlib.resources import as_file, files
from pathlib import Path

from seatalloc.cli.run import Flag, run
from seatalloc.cli.terminal import say
from seatalloc.errors import InputError

_DEFAULT_OUT = Path("demo-output")


def demo(*, out: Path = _DEFAULT_OUT, no_prefect: Flag = False) -> None:
    """Plan the bundled synthetic airline.

    Args:
        out: The folder to publish in.
        no_prefect: Call the same steps directly, with no Prefect server.
    """
    from seatalloc.sample import AIRLINE_AS_OF

    with as_file(files("seatalloc.data") / "airline") as project:
        _refuse_real_output(project, out)
        say("Planning a small synthetic airline.")
        run(project, as_of=AIRLINE_AS_OF, out=out, no_prefect=no_prefect)
    print("\nTry next:")
    for command in _next_commands(out):
        print(f"  {command}")


def _refuse_real_output(project: Path, out: Path) -> None:
    """Synthetic levels must never replace ones that seats are sold on."""
    from seatalloc.config import load_settings
    from seatalloc.ingest import fingerprint_inputs
    from seatalloc.publish import connect

    if out == _DEFAULT_OUT or not (out / "policies.duckdb").exists():
        return
    with connect(out) as database:
        [(fingerprints,)] = database.sql("SELECT input_fingerprints FROM runs").fetchall()
    if json.loads(fingerprints) != fingerprint_inputs(project, load_settings(project)):
        raise InputError(f"{out} holds another project's policies. Give the demo a new folder.")


def _next_commands(out: Path) -> list[str]:
    from seatalloc.publish import connect
    from seatalloc.sample import AIRLINE_AS_OF

    with connect(out) as database:
        [(service, departure)] = database.execute(
            "SELECT service, departure_date FROM availability ORDER BY abs(departure_date - ?), "
            "service, departure_date LIMIT 1",
            [AIRLINE_AS_OF + timedelta(days=7)],
        ).fetchall()
    query = "SELECT service, departure_date, fare_class, seats_available FROM availability LIMIT 8"
    where = f"--out {shlex.quote(str(out))}"
    return [
        f"seatalloc report {where} --open",
        f"seatalloc explain {shlex.quote(service)} {departure} {where}",
        f'seatalloc sql "{query}" {where}',
        "seatalloc init my-project    # to start on your own exports",
    ]
