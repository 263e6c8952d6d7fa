"""The `seatalloc` command. Each subcommand is a module, imported only when it is run."""

import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError

from seatalloc.errors import InputError, SeatallocError

_COMMANDS = {
    "demo": "Plan the bundled synthetic airline.",
    "init": "Write a commented seatalloc.toml.",
    "check": "Report every problem in a project's files, and publish nothing.",
    "run": "Plan every open departure and publish the policies.",
    "serve": "Run the nightly flow on a schedule.",
    "report": "Rebuild or open the analyst's report.",
    "explain": "Say why each class of a departure is open or shut.",
    "sql": "Query what is published.",
    "export": "Write today's limits as CSV or xlsx.",
    "runs": "List the published runs.",
    "rollback": "Make an earlier run the current one.",
    "backtest": "Replay history, and see what each model would have earned.",
    "solve": "Solve cases from a JSON or TOML file.",
    "paper": "Recompute the figures of Sato and Sawaki (2009).",
}


def _app() -> App:
    app = App(
        name="seatalloc",
        help="Nightly revenue management: bookings in, seat protection levels out.",
        result_action="return_value",
    )
    for place, (name, summary) in enumerate(_COMMANDS.items()):
        app.command(f"seatalloc.cli.{name}:{name}", name=name, help=summary, sort_key=place)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return 0 when done, 2 for bad input or usage, and 1 otherwise."""
    try:
        _app()(arguments, exit_on_error=False)
    except CycloptsError:
        return InputError.exit_status
    except SeatallocError as error:
        print(error, file=sys.stderr)
        return error.exit_status
    return 0
