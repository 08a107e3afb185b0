"""Results on standard output, progress on standard error. Users' text is never taken as markup."""

import ctypes
import json
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from riskgap.common.logs import printable

if TYPE_CHECKING:
    from riskgap.benchmark.options import SolveOptions
    from riskgap.intake.findings import Finding

Item = TypeVar("Item")

PIPED_WIDTH = 200
READING_WIDTH = 100  # of sentences, and of the tables among them
COLUMN_GAP = 3
PROGRESS_EVERY = 5.0  # seconds, when standard error is not a terminal


def say(text: str = "") -> None:
    print(printable(text))


def say_wrapped(text: str, indent: int = 0, hanging: int = 2) -> None:
    """Within the reading width. Lines after the first are indented by `hanging` more."""
    for number, line in enumerate(_wrapped(text, indent + hanging)):
        print(" " * (indent + hanging * bool(number)) + line)


def print_answers(sections: Mapping[str, Sequence[str]], most_lines: int | None = None) -> None:
    """Sentences beside their headings. Where they do not fit, the longest sections give way."""
    margin = max(map(len, sections), default=0) + 2
    blocks = {name: [_wrapped(text, margin) for text in said] for name, said in sections.items()}
    cut: set[str] = set()

    def height(name: str) -> int:
        return sum(map(len, blocks[name])) + (name in cut)

    while most_lines and sum(map(height, blocks)) > most_lines:
        cut.add(longest := max(blocks, key=height))
        if len(block := blocks[longest]) > 1:
            block.pop()
        elif len(block[0]) > 1:
            block[0].pop()
        else:
            break
    for name, block in blocks.items():
        lines = [line for one in block for line in one] + ["… --details has the rest."] * (
            name in cut
        )
        for number, line in enumerate(lines):
            print(("" if number else name).ljust(margin) + line)


def _wrapped(text: str, margin: int) -> list[str]:
    console = _console(READING_WIDTH)
    lines = Text(printable(text)).wrap(console, max(console.width - margin, 1))
    return [line.plain.rstrip() for line in lines]


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def show_link(words: str, link: str) -> bool:
    """It may carry the token, so it goes to a terminal or nowhere. Returns whether it did."""
    terminal = next((stream for stream in (sys.stderr, sys.stdout) if stream.isatty()), None)
    if terminal:
        print(words + printable(link), file=terminal, flush=True)
    return bool(terminal)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    title: str = "",
    words: int = 1,
    keys: int = 0,
    widest: int | None = None,
) -> None:
    """The first `words` columns are text, and the others figures. No rows, no table.

    With `keys`, a table too wide for the terminal is cut into parts, rather than its figures into
    pieces. Each part repeats that many first columns. `widest` bounds it, in a pipe too.
    """
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    if not cells:
        return
    console = _console(widest)
    widths = [max(map(cell_len, column)) for column in zip(headings, *cells, strict=True)]
    for part in _parts(widths, keys, console.width) if keys else [range(len(headings))]:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for index in part:
            justify: JustifyMethod = "left" if index < words else "right"
            table.add_column(headings[index], justify=justify, overflow="fold")
        for row in cells:
            table.add_row(*(Text(row[index]) for index in part))
        print(f"\n{title}" if title else "")
        console.print(table)


def _console(widest: int | None) -> Console:
    room = Console().width if sys.stdout.isatty() else PIPED_WIDTH
    return Console(width=min(room, widest or room))


def _parts(widths: Sequence[int], keys: int, room: int) -> list[list[int]]:
    parts = [[*range(keys + 1)]]
    for column in range(keys + 1, len(widths)):
        if sum(widths[index] + COLUMN_GAP for index in parts[-1]) + widths[column] > room:
            parts.append([*range(keys)])
        parts[-1].append(column)
    return parts


def print_findings(findings: Iterable["Finding"], indent: str = "") -> None:
    for finding in findings:
        say(f"{indent}{finding.severity}: {finding.message}")


def tracked(items: Sequence[Item], doing: str) -> Iterator[Item]:
    """Yields them in turn, and shows how far that has got."""
    console, due = Console(stderr=True), time.monotonic() + PROGRESS_EVERY
    if console.is_terminal and items:
        from rich.progress import Progress

        # Ctrl-C may end the process at once, which would leave a hidden cursor hidden.
        with Progress(console=console, transient=True, refresh_per_second=1) as progress:
            console.show_cursor()
            yield from progress.track(items, description=doing)
        return
    for done, item in enumerate(items):
        if time.monotonic() >= due:
            due = time.monotonic() + PROGRESS_EVERY
            tell(f"{doing} {item}: {done + 1} of {len(items)}")
        yield item


@contextmanager
def solving_progress(options: "SolveOptions") -> Iterator[Callable[[float, float], None]]:
    """For one solve. What `solver_in_this_process` says holds meanwhile."""
    # Work is not counted in seconds: how long it takes depends on the machine.
    limit = "" if options.work_limit else f" of {options.time_limit:g}"
    measure = "DebtRank2" if options.objective == "debtrank2" else "peak DebtRank"
    console, shown = Console(stderr=True), 0.0
    opening = f"Optimising for up to {options.time_limit:g} s"
    if options.work_limit:
        opening = f"Optimising with a work limit of {options.work_limit:g}"
    status = console.status(opening)

    def update(spent: float, least: float) -> None:
        nonlocal shown
        line = f"{spent:.0f}{limit} s: least {measure} so far {least:.4f}"
        if console.is_terminal:
            status.update(line)
        elif spent >= shown + PROGRESS_EVERY:
            shown = spent
            tell(line)

    if not console.is_terminal:
        tell(opening)
    with solver_in_this_process(), status:
        yield update


@contextmanager
def solver_in_this_process() -> Iterator[None]:
    """Shuts standard output, where HiGHS prints stray lines whatever its settings.

    HiGHS cannot be interrupted, so Ctrl-C ends the process meanwhile: leave no file half written.
    """
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.stdout.flush()
    real = os.dup(1)
    with Path(os.devnull).open("wb") as nothing:
        os.dup2(nothing.fileno(), 1)
        try:
            yield
        finally:
            ctypes.CDLL(None).fflush(None)
            os.dup2(real, 1)
            os.close(real)
            signal.signal(signal.SIGINT, handler)
