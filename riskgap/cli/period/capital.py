"""`capital`: where a budget of new equity lowers the risk most."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskgap.cli.common.options import (
    AssessmentId,
    Config,
    Files,
    Json,
    MarketName,
    Solving,
    grouped,
)
from riskgap.cli.common.output import print_json, print_table, say, tell
from riskgap.cli.common.recorded import Bundle, refuse_flags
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
    from riskgap.assessment.remedies.reports import CapitalReport

FLAGS_OF_LOANS = (
    "exposure_limit",
    "exposure_limit_amount",
    "gsii",
    "gsii_limit",
    "credit_risk_constraint",
)


@grouped
def capital(
    budget: Annotated[
        float, Option(help="The new equity, as a share of all banks' equity.", metavar="SHARE")
    ],
    most_per_bank: MostPerBank = None,
    out: Annotated[Path | None, Option(help="Write the placement here.", metavar="DIR")] = None,
    *,
    market: MarketName = None,
    assessment_id: AssessmentId = None,
    bundle: Bundle = None,
    files: Files,
    solving: Solving,
    as_json: Json = False,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV, with a row for each bank.")] = False,
    config: Config = None,
) -> None:
    """Find where new equity lowers the risk most, beside simple rules. Nothing is stored.

    It reads the store, unless files or a bundle are given. `riskgap plan` weighs capital against
    moving loans.
    """
    started = time.monotonic()
    from riskgap.assessment.remedies.capital import capital_report
    from riskgap.assessment.remedies.question import cap_of, check_shares
    from riskgap.assessment.remedies.tables import capital_csv
    from riskgap.audit.remedy_folder import CAPITAL_TABLE, RemedyFolder

    if as_json and as_csv:
        raise InputError("give either --json or --csv")
    check_shares(budget=budget)
    cap = cap_of(most_per_bank)
    of_loans = {name: getattr(solving, name) for name in FLAGS_OF_LOANS}
    refuse_flags(of_loans, "on capital, which leaves the loans as they are")
    prepared, options, inputs = chosen_period(files, solving, market, assessment_id, bundle, config)
    folder = RemedyFolder(out, inputs, report_name="capital.json") if out else None
    if folder:
        folder.check([CAPITAL_TABLE])
    with progress_bar(options, started) as progress:
        report = capital_report(prepared, options, budget, cap, progress, started)
    if folder:
        folder.write(report, {CAPITAL_TABLE: capital_csv(report, report)})
        tell(f"Wrote {folder.path / CAPITAL_TABLE}. `riskgap stress --capital` takes that file.")
    if as_json:
        print_json(report.model_dump(mode="json"))
    elif as_csv:
        print(capital_csv(report, report), end="")
        for sentence in (report.headline, *report.notes):
            tell(sentence)
    else:
        _print_report(report)


def _print_report(report: "CapitalReport") -> None:
    from riskgap.assessment.remedies import wording

    print_opening(report)
    rules = {wording.RULES[rule]: outcome for rule, outcome in report.rules.items()}
    rows = {"Actual": report.actual, **rules, "Placed": report}
    print_table(
        ["", *wording.HEADINGS],
        ([label, *wording.cells(outcome, report.actual)] for label, outcome in rows.items()),
        keys=1,
    )
    chosen = report.recipients
    print_table(
        ["Bank", "Name", *wording.CAPITAL_HEADINGS],
        ([one.bank, one.name or "", *wording.capital_cells(one)] for one in chosen[:LISTED]),
        "Where it goes",
        words=2,
    )
    if len(chosen) > LISTED:
        say()
        say(f"--csv and --json give all {len(chosen):,} banks.")
    say()
    print_sentences([wording.CASCADE_MEANING, *report.notes])
