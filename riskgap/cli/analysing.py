"""`measure` and `analyse`: figures straight from files."""

import signal
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskgap import DEFAULT_MARKET
from riskgap.cli.options import Config, Files, Json, Solving, Top, grouped
from riskgap.cli.output import print_findings, print_json, print_table, say, solving_progress, tell
from riskgap.cli.sources import measured_files, policy_of, prepared_files

if TYPE_CHECKING:
    from riskgap.assessment import Assessment
    from riskgap.risk.market import Market

LISTED_BANKS = 10
SettingsOf = Annotated[str, Option(help="Use this market's settings.", metavar="NAME")]


@grouped
def measure(
    files: Files,
    top: Top = None,
    market: SettingsOf = DEFAULT_MARKET,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Compute the actual DebtRank from files. Needs no database."""
    _show(measured_files(files, policy_of(market, top, config)), as_json)


@grouped
def analyse(
    files: Files,
    solving: Solving,
    out: Annotated[
        Path | None, Option(help="Write the networks, figures and report here.", metavar="DIR")
    ] = None,
    market: SettingsOf = DEFAULT_MARKET,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Compute the benchmark and the gap from files. Needs no database."""
    started = time.monotonic()
    from riskgap.assessment import measure_period, solve_period
    from riskgap.config import load_settings
    from riskgap.report.bundle import check_folder, write_bundle

    settings = load_settings(config, **vars(solving)).market(market)
    if out:
        # Imported now, so that it counts towards the time limit.
        from riskgap.report.page import single_page

        check_folder(out)
    prepared, options = prepared_files(files, settings.policy), settings.options
    started += _seconds_compiling(prepared.market)
    measured = measure_period(prepared)
    lowered = "DebtRank2" if options.objective == "debtrank2" else "peak DebtRank"
    # HiGHS cannot be interrupted, so Ctrl-C ends the process; nothing is written yet.
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    with solving_progress(options.work_limit or options.time_limit, lowered) as progress:
        solved = solve_period(measured, options, progress=progress, started=started)
    signal.signal(signal.SIGINT, handler)
    if out:
        write_bundle(solved, out, single_page(solved, market, settings.thresholds))
        tell(f"Wrote {out / 'report.html'} and the files beside it.")
    _show(solved, as_json)


def _seconds_compiling(market: "Market") -> float:
    """These do not count towards the time limit. Loading a compiled solver does."""
    from riskgap.assessment import COMPILING, load_solver

    began: list[float] = []

    def announce() -> None:
        began.append(time.monotonic())
        tell(COMPILING)

    load_solver(market, announce)
    return time.monotonic() - began[0] if began else 0.0


def _show(assessment: "Assessment", as_json: bool) -> None:
    from riskgap.report import wording
    from riskgap.report.summary import summary
    from riskgap.report.wording import MEASURES, NETWORKS, number

    document = summary(assessment)
    if as_json:
        print_json(document)
        return
    marks = "".join(f" ({mark})" for mark in ("estimated", "incomplete") if document[mark])
    say(f"{document['period']}{marks}: {len(document['banks']):,} banks")
    if assessment.solution:
        say(f"{wording.verdict(assessment)} {wording.peak_sentence(assessment)}".strip())
    print_findings(assessment.input.quality.findings)
    print_table(
        ["Network", *MEASURES.values()],
        (
            [NETWORKS[name], *(number(document[name][measure], 6) for measure in MEASURES)]
            for name in assessment.networks
        ),
    )
    columns = {"debtrank": "DebtRank", "debtrank2": "DebtRank2"}
    objective = assessment.objective
    if assessment.solution:
        columns[f"benchmark_{objective}"] = f"{MEASURES[objective]} in the benchmark"
    riskiest = sorted(document["banks"], key=lambda bank: -bank[objective])[:LISTED_BANKS]
    print_table(
        ["Bank", "Name", *columns.values()],
        ([b["bank"], b["name"] or "", *(number(b[key], 6) for key in columns)] for b in riskiest),
        "The riskiest banks",
        words=2,
    )
    if assessment.solution:
        meanings = wording.gap_meanings(objective, assessment.method_version)
        print("", *meanings, *wording.proof_sentences(assessment.solution.proof), sep="\n")
