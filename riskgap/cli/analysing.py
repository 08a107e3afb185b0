"""`measure` and `analyse`: figures straight from files."""

import signal
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskgap import DEFAULT_MARKET
from riskgap.cli.options import Config, Files, Json, Solving, Top, grouped
from riskgap.cli.output import print_findings, print_json, print_table, say, solving_progress, tell
from riskgap.cli.sources import measured_files, policy_of

if TYPE_CHECKING:
    from riskgap.assessment import Assessment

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
    from riskgap.assessment import solve_period
    from riskgap.config import load_settings
    from riskgap.report.bundle import check_folder, write_bundle

    settings = load_settings(config, **vars(solving)).market(market)
    if out:
        # Imported now, so that it counts towards the time limit.
        from riskgap.report.page import single_page

        check_folder(out)
    measured, options = measured_files(files, settings.policy), settings.options
    # HiGHS cannot be interrupted, so Ctrl-C ends the process; nothing is written yet.
    handler = signal.signal(signal.SIGINT, signal.SIG_DFL)
    with solving_progress(options.work_limit or options.time_limit) as progress:
        solved = solve_period(measured, options, progress=progress, started=started)
    signal.signal(signal.SIGINT, handler)
    if out:
        write_bundle(solved, out, single_page(solved, market, settings.thresholds))
        tell(f"Wrote {out / 'report.html'} and the files beside it.")
    _show(solved, as_json)


def _show(assessment: "Assessment", as_json: bool) -> None:
    from riskgap.report.summary import summary
    from riskgap.report.wording import NETWORKS, number, proof_sentences, verdict

    document = summary(assessment)
    if as_json:
        print_json(document)
        return
    marks = "".join(f" ({mark})" for mark in ("estimated", "incomplete") if document[mark])
    say(f"{document['period']}{marks}: {len(document['banks']):,} banks")
    if assessment.solution:
        say(verdict(assessment))
    print_findings(assessment.input.quality.findings)
    print_table(
        ["Network", "DebtRank", "DebtRank2", "Direct impact"],
        (
            [NETWORKS[name], *(number(total, 6) for total in figures.totals().values())]
            for name, figures in assessment.figures.items()
        ),
    )
    columns = {"debtrank": "DebtRank", "debtrank2": "DebtRank2"}
    columns |= {"benchmark_debtrank": "In the benchmark"} if assessment.solution else {}
    riskiest = sorted(document["banks"], key=lambda bank: -bank["debtrank"])[:LISTED_BANKS]
    print_table(
        ["Bank", "Name", *columns.values()],
        ([b["bank"], b["name"] or "", *(number(b[key], 6) for key in columns)] for b in riskiest),
        "The riskiest banks",
        words=2,
    )
    if assessment.solution:
        print("", *proof_sentences(assessment.solution.proof), sep="\n")
