"""What `plan` and `capital` share: their flags, their sources and their progress bar."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from rich.console import Console
from typer import Option

from riskgap import DEFAULT_MARKET
from riskgap.cli.common.options import Files, Solving
from riskgap.cli.common.output import (
    PROGRESS_EVERY,
    say,
    say_wrapped,
    solver_in_this_process,
    tell,
)
from riskgap.cli.common.recorded import recorded_period, refuse_flags
from riskgap.cli.common.sources import prepared_files, tell_findings
from riskgap.errors import InputError

if TYPE_CHECKING:
    from riskgap.assessment.remedies.reports import ReportBasis
    from riskgap.benchmark.options import SolveOptions
    from riskgap.intake.prepared import PreparedPeriod

LISTED = 20  # rows of a table of banks or loans

MostPerBank = Annotated[
    float | None,
    Option(
        help="No bank gets more than this share of its own equity (default 0.25).",
        metavar="SHARE",
        show_default=False,
    ),
]


def chosen_period(
    files: Files,
    solving: Solving,
    market: str | None,
    assessment_id: int | None,
    bundle: Path | None,
    config: Path | None,
) -> tuple["PreparedPeriod", "SolveOptions", list[Path]]:
    """From files, a bundle or the store: the period, the search's options, and the files read."""
    from riskgap.assessment.remedies.question import check_reported, options_over
    from riskgap.audit.saving import input_files
    from riskgap.config import load_settings

    refuse_flags({"method": solving.method}, "here")
    settings = load_settings(config, **vars(solving))
    if files.banks or files.exposures:
        refuse_flags({"id": assessment_id, "bundle": bundle}, "with report files")
        own = settings.market(market or DEFAULT_MARKET)
        prepared = prepared_files(files, own.policy)
        options, inputs = own.options, input_files(prepared)
    else:
        unread = vars(files) | {
            "period": None,
            "set": None,
            "estimate_seed": None,
            "top": solving.top,
        }
        refuse_flags(unread, "without --banks")
        if reading := [one for one in files.set or () if one not in (solving.set or ())]:
            raise InputError(f"--set {reading[0]} has no effect without --banks")
        recorded = recorded_period(bundle, market, files, assessment_id, config)
        options = options_over(recorded.options, settings.market(recorded.market).options)
        prepared, inputs = recorded.prepared, []
    check_reported(prepared)
    tell_findings(prepared.quality.findings)
    return prepared, options, inputs


@contextmanager
def progress_bar(options: "SolveOptions", started: float) -> Iterator[Callable[[str, float], None]]:
    """A line now and then, in a pipe. What `solver_in_this_process` says holds meanwhile."""
    from rich import progress

    console, due = Console(stderr=True), time.monotonic() + PROGRESS_EVERY
    measure = "DebtRank2" if options.objective == "debtrank2" else "peak DebtRank"
    opening, seconds = f"Searching for up to {options.time_limit:g} s", options.time_limit
    if options.work_limit:  # how long work takes depends on the machine
        opening = f"Searching with a work limit of {options.work_limit:g}"
    bar = progress.Progress(
        progress.BarColumn(bar_width=20),
        progress.TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    task = bar.add_task(opening, total=None if options.work_limit else seconds)

    def update(doing: str, least: float) -> None:
        nonlocal due
        now, line = (
            time.monotonic(),
            f"{doing}: least {measure} {least:.4f}",
        )
        bar.update(task, description=line, completed=now - started)
        if now >= due and not console.is_terminal:
            due = now + PROGRESS_EVERY
            tell(f"{now - started:.0f} s. {line}")

    if not console.is_terminal:
        tell(opening)
    with solver_in_this_process(), bar:
        console.show_cursor()  # Ctrl-C ends the process at once, which would leave it hidden
        yield update


def print_opening(report: "ReportBasis", *sentences: str) -> None:
    from riskgap.assessment.estimate_wording import estimate_mark

    estimated = estimate_mark(report.estimated, report.estimated_volume_share)
    say(f"{report.period}{estimated}{' (incomplete)' * report.incomplete}")
    print_sentences([report.headline, *sentences])


def print_sentences(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        say_wrapped(sentence)
