"""The command's entry point. Commands import what they need when they run, to start quickly."""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from riskgap import __version__
from riskgap.cli.monitor import backtest, decide, demo, history, ingest, loads, run, status
from riskgap.cli.period import analyse, capital, explain, measure, plan, report, stress, what_if
from riskgap.cli.store import db, export, reassess, verify
from riskgap.common.logs import printable
from riskgap.common.redaction import redacted
from riskgap.errors import InputError, RiskgapError

WHOLE_SENTENCE = 200  # characters; a shorter limit would end a command's summary in "..."


class GroupedCommands(TyperGroup):
    """Typer heeds `rich_help_panel` only in its rich help, which takes brackets for markup."""

    def format_commands(self, _context: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        width = max(map(len, self.commands))
        for name, command in self.commands.items():
            row = name.ljust(width), command.get_short_help_str(WHOLE_SENTENCE)
            groups.setdefault(command.rich_help_panel, []).append(row)  # type: ignore[attr-defined]
        for heading, rows in groups.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


app = typer.Typer(
    cls=GroupedCommands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 100},
)
COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Try it, with no set-up": [demo.demo, measure.measure, analyse.analyse, backtest.backtest],
    "Monitor markets": [ingest.ingest, loads.loads, run.run, status.status, history.history],
    "Look into a period": [explain.explain, what_if.what_if, stress.stress, report.report],
    "Weigh what to ask for": [plan.plan, capital.capital],
    "Record a decision": [
        *(decide.acknowledge, decide.accept, decide.succeed),
        *(decide.retire, decide.rename, decide.undo),
    ],
    "Audit": [export.export, verify.verify],
    "Maintain the store": [reassess.reassess],
}
for heading, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=heading)(command)
app.add_typer(db.commands, name="db", rich_help_panel="Maintain the store")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"riskgap {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Measure how much of an interbank market's systemic risk is avoidable.

    Start with `riskgap demo`. Exit codes: 0 done, 1 failed, 2 bad input or usage.
    """


def main() -> None:
    """Run the command in `sys.argv`. A known error ends in one line, with no traceback."""
    # The arrays are small, and idle BLAS threads would spin on the solver's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # collecting the libraries' objects would add a second to every exit
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="riskgap")
    except (RiskgapError, MemoryError) as error:
        print(f"error: {printable(redacted(str(error) or 'out of memory'))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
