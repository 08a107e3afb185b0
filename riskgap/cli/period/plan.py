"""`plan`: the loans to move for a given turnover, beside the capital that would do as much."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskgap.cli.common.compiling import seconds_compiling
from riskgap.cli.common.options import (
    AssessmentId,
    Config,
    Files,
    Json,
    MarketName,
    Solving,
    grouped,
)
from riskgap.cli.common.output import READING_WIDTH, print_json, print_table, say, tell
from riskgap.cli.common.recorded import Bundle
from riskgap.cli.common.remedies import (
    LISTED,
    MostPerBank,
    chosen_period,
    print_opening,
    print_sentences,
    progress_bar,
)
from riskgap.errors import InputError

if TYPE_CHECKING:
    from riskgap.assessment.remedies.reports import PlanOutcome, PlanReport


@grouped
def plan(
    turnover: Annotated[
        float | None,
        Option(
            help="The share of the volume that may move. Default: 1, 2, 5, 10 and 20%.",
            metavar="SHARE",
            show_default=False,
        ),
    ] = None,
    most_per_bank: MostPerBank = None,
    out: Annotated[
        Path | None, Option(help="Write the plan's network and its changes here.", metavar="DIR")
    ] = None,
    *,
    market: MarketName = None,
    assessment_id: AssessmentId = None,
    bundle: Bundle = None,
    files: Files,
    solving: Solving,
    as_json: Json = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, with a row for each change.")] = False,
    config: Config = None,
) -> None:
    """Find the loans to move, and weigh that against new capital. Nothing is stored.

    A plan keeps every bank's business and the large-exposure limits. It reads the store, unless
    files or a bundle are given.
    """
    started = time.monotonic()
    from riskgap.assessment.remedies import tables
    from riskgap.assessment.remedies.comparison import Asked, compare
    from riskgap.audit.remedy_folder import PLAN_TABLES, RemedyFolder, network_files, plan_texts

    if as_json and as_csv:
        raise InputError("give either --json or --csv")
    asked = Asked.of(turnover, most_per_bank)
    prepared, options, inputs = chosen_period(files, solving, market, assessment_id, bundle, config)
    folder, networks = (
        RemedyFolder(out, inputs, report_name="plan.json") if out else None,
        network_files(asked.turnovers),
    )
    if folder:
        folder.check([*networks, *PLAN_TABLES])
    started += seconds_compiling(prepared.market)
    with progress_bar(options, started) as progress:
        comparison = compare(prepared, options, asked, progress, started)
    if folder:
        folder.write(comparison, plan_texts(prepared.market, comparison))
        network = folder.path / networks[asked.turnovers.index(asked.compared)]
        tell(f"Wrote {network} and the files beside it. `riskgap stress --plan` takes that file.")
    if as_json:
        print_json(comparison.model_dump(mode="json"))
    elif as_csv:
        print(tables.changes_csv(prepared.market, comparison, comparison.plans), end="")
        for sentence in (comparison.headline, *comparison.notes):
            tell(sentence)
    else:
        _print_comparison(comparison)


def _print_comparison(comparison: "PlanReport") -> None:
    from riskgap.assessment.remedies import wording

    print_opening(comparison, wording.plan_sentence(comparison, comparison.compared))
    rows = [
        ("Actual", comparison.actual),
        *((wording.plan_label(one), one) for one in comparison.plans),
        *((wording.capital_label(one), one) for one in comparison.capital),
    ]
    print_table(
        ["", *wording.HEADINGS],
        ([label, *wording.cells(outcome, comparison.actual)] for label, outcome in rows),
        keys=1,
    )
    _print_changes(comparison.compared)
    say()
    print_sentences([wording.CASCADE_MEANING, *comparison.notes])


def _print_changes(chosen: "PlanOutcome") -> None:
    from riskgap.assessment.remedies import wording
    from riskgap.assessment.wording import amount

    print_table(
        ["Bank", "Name", *wording.BANK_HEADINGS],
        ([one.bank, one.name or "", *wording.bank_cells(one)] for one in chosen.banks[:LISTED]),
        f"What each bank is asked, at a turnover of {wording.share(chosen.turnover)}",
        words=2,
        widest=READING_WIDTH,
    )
    largest = chosen.largest_changes(LISTED)
    layered = any(loan.layer for loan in largest)
    print_table(
        ["Lender", "Borrower", *["Layer"] * layered, "Now", "Planned"],
        (
            [
                one.lender,
                one.borrower,
                *[one.layer] * layered,
                amount(one.before),
                amount(one.after),
            ]
            for one in largest
        ),
        "The loans that change most",
        words=2 + layered,
    )
    if max(len(chosen.banks), len(chosen.changes)) > LISTED:
        say()
        say(f"--csv, --json and --out give all {len(chosen.changes):,} changes.")
