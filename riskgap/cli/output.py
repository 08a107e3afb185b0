"""Results on standard output, progress on standard error. Users' text is never taken as markup."""

import ctypes
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from riskgap.logs import printable

if TYPE_CHECKING:
    from riskgap.intake.findings import Finding

PIPED_WIDTH = 200
PROGRESS_EVERY = 5.0  # seconds, when standard error is not a terminal


def say(text: str = "") -> None:
    print(printable(text))


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], title: str = "", words: int = 1
) -> None:
    """The first `words` columns are text, and the others figures. No rows, no table."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < words else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    if table.rows:
        print(f"\n{title}" if title else "")
        Console(width=None if sys.stdout.isatty() else PIPED_WIDTH).print(table)


def print_findings(findings: Iterable["Finding"], indent: str = "") -> None:
    for finding in findings:
        say(f"{indent}{finding.severity}: {finding.message}")


@contextmanager
def solving_progress(
    seconds: float, measure: str = "peak DebtRank"
) -> Iterator[Callable[[float, float], None]]:
    """Also shuts standard output, where HiGHS prints stray lines whatever its settings."""
    console, shown = Console(stderr=True), 0.0
    opening = f"Optimising for up to {seconds:g} s"
    status = console.status(opening)

    def update(spent: float, least: float) -> None:
        nonlocal shown
        line = f"{spent:.0f} of {seconds:g} s: least {measure} so far {least:.4f}"
        if console.is_terminal:
            status.update(line)
        elif spent >= shown + PROGRESS_EVERY:
            shown = spent
            tell(line)

    if not console.is_terminal:
        tell(opening)
    sys.stdout.flush()
    real = os.dup(1)
    with Path(os.devnull).open("wb") as nothing, status:
        os.dup2(nothing.fileno(), 1)
        try:
            yield update
        finally:
            ctypes.CDLL(None).fflush(None)
            os.dup2(real, 1)
            os.close(real)
