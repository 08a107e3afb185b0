"""`analyse`: the whole assessment, straight from files."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskgap import DEFAULT_MARKET
from riskgap.cli.common.compiling import seconds_compiling
from riskgap.cli.common.figures import print_figures
from riskgap.cli.common.limit_flags import WithinLimits
from riskgap.cli.common.options import Config, Details, Files, Json, SettingsOf, Solving, grouped
from riskgap.cli.common.output import (
    solving_progress,
    tell,
)
from riskgap.cli.common.sources import prepared_files
from riskgap.errors import RiskgapError

if TYPE_CHECKING:
    from riskgap.assessment.period import Assessment


@grouped
def analyse(
    files: Files,
    solving: Solving,
    within_limits: WithinLimits = None,
    out: Annotated[
        Path | None, Option(help="Write the networks, figures and report here.", metavar="DIR")
    ] = None,
    market: SettingsOf = DEFAULT_MARKET,
    details: Details = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Compute the benchmark and the gap from files. Needs no database."""
    started = time.monotonic()
    from riskgap.assessment.period import measure_period, solve_period
    from riskgap.assessment.zero_gap import NOT_KNOWN
    from riskgap.audit.saving import check_folder, input_files, write_bundle
    from riskgap.config import load_settings

    settings = load_settings(config, within_limits=within_limits, **vars(solving)).market(market)
    within_limits = bool(settings.within_limits)
    named = [
        *(files.banks or ()),
        *(files.exposures or ()),
        *filter(None, [files.counterparties, files.members]),
    ]
    if out:
        # Imported now, so that it counts towards the time limit.
        from riskgap.web.period_page import single_page

        check_folder(out, named, within_limits)
    prepared, options = prepared_files(files, settings.policy), settings.options
    if out and any(path.is_dir() for path in named):  # only now is it known what they hold
        check_folder(out, input_files(prepared), within_limits)
    started += seconds_compiling(prepared.market)
    measured = measure_period(prepared, options.limits)
    with solving_progress(options) as progress:
        solved = solve_period(measured, options, progress=progress, started=started)
    if within_limits:
        solved = _with_gap_within_limits(solved)
    if out:
        write_bundle(
            solved, out, single_page(solved, market, settings.thresholds), input_files(prepared)
        )
        tell(f"Wrote {out / 'report.html'} and the files beside it.")
    print_figures(solved, as_json, details)
    if not solved.has_gap:
        raise RiskgapError(NOT_KNOWN)
    if solved.no_benchmark_within_limits:
        raise RiskgapError(f"within the large-exposure limits, {NOT_KNOWN}")


def _with_gap_within_limits(solved: "Assessment") -> "Assessment":
    from riskgap.assessment.within_limits import keeps_to_limits, solve_within_limits

    if not solved.options or keeps_to_limits(solved):
        return solve_within_limits(solved)  # there is no search to show
    tell("Solving again, within the large-exposure limits.")
    with solving_progress(solved.options) as progress:
        return solve_within_limits(solved, progress)
