"""`explain`: on the store, or on files if they are given."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskgap.cli.common.options import (
    AssessmentId,
    Config,
    Details,
    Files,
    Json,
    MarketName,
    Top,
    day_of,
    grouped,
)
from riskgap.cli.common.output import (
    print_answers,
    print_json,
    print_table,
    say,
    solver_in_this_process,
)
from riskgap.cli.common.sources import measured_files, policy_of, reading_store, refuse_assignments

if TYPE_CHECKING:
    from riskgap.assessment.period import Assessment
    from riskgap.monitoring.cause.gap_change import ExplanationSince

LISTED_BANKS = 10


@grouped
def explain(
    files: Files,
    market: MarketName = None,
    assessment_id: AssessmentId = None,
    since: Annotated[
        str | None,
        Option(help="The period to compare with (in the store: the one before).", metavar="DATE"),
    ] = None,
    top: Top = None,
    details: Details = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Explain the gap. Shows who carries it, which moves would help, and what has changed.

    With files instead of the store there is no benchmark, so only the actual risk is explained.
    """
    from riskgap.monitoring.cause.gap_change import explain_since
    from riskgap.storage.queries import history
    from riskgap.web import from_store

    earlier = day_of(since)
    if files.banks or files.exposures:
        policy = policy_of(market, top, config)
        assessment = measured_files(files, policy)
        before = measured_files(files, policy, earlier) if earlier else None
        found = explain_since(assessment, before)
    else:
        refuse_assignments(files)
        with reading_store(config) as connection:
            one = history.find(connection, market, files.day, assessment_id)
            before, decided = from_store.compared_with(connection, one, earlier)
        with solver_in_this_process():
            assessment, found = one.assessment, explain_since(one.assessment, before, decided)
    if as_json:
        print_json(found.model_dump(mode="json"))
    else:
        _print_answer(assessment, found)
        _print_explanation(found, details)


def _print_answer(assessment: "Assessment", found: "ExplanationSince") -> None:
    from riskgap.assessment.estimate_wording import quality_marks
    from riskgap.monitoring.answer import answer_for
    from riskgap.monitoring.cause.gap_change import NOT_COMPARABLE

    answer = answer_for(assessment)
    if found.gap_change:
        answer = found.gap_change.in_answer(answer)
    elif found.change:
        answer.change.append(f"The change in the gap is not known: {NOT_COMPARABLE}.")
    say(f"{found.period}{quality_marks(assessment.input.quality)}")
    print_answers(answer.by_question)


def _print_explanation(found: "ExplanationSince", details: bool) -> None:
    from riskgap.assessment.wording import MEASURES, amount, number, percent

    objective = found.objective or "debtrank"
    wholly_estimated = found.estimated and found.estimated_volume_share is None
    if found.capital_equivalent:
        say(f"All equity would have to rise by {found.capital_equivalent:.1%} to do as much.")
    print_table(
        ["Bank", "Name", MEASURES[objective], "In the benchmark", "Share of the gap"],
        (
            [
                b.bank,
                b.name or "",
                number(getattr(b, objective)),
                number(getattr(b, f"benchmark_{objective}")),
                percent(b.share_of_gap),
            ]
            for b in found.gap_carriers
        ),
        "Banks that carry the gap",
        words=2,
    )
    print_table(
        ["Bank", "Name", "Share of DebtRank", "Share of borrowing", "Ratio"],
        (
            [
                b.bank,
                b.name or "",
                percent(b.share_of_debtrank),
                percent(b.share_of_borrowing),
                number(b.ratio, 1),
            ]
            for b in found.above_their_weight
            if details
        ),
        "Banks that punch above their weight",
        words=2,
    )
    print_table(
        ["Lender", "Borrower", "Amount", "Of its equity", "Added to the peak", "Added to DebtRank"],
        (
            [
                e.lender,
                e.borrower,
                amount(e.amount),
                percent(e.share_of_equity),
                number(e.peak_debtrank_added),
                number(e.debtrank_added),
            ]
            for e in found.exposures
        ),
        "Exposures that add most" + " (all estimated)" * wholly_estimated,
        words=2,
    )
    print_table(
        ["Move", "Lenders", "Borrowers", "Peak after", "DebtRank after", "DebtRank2 after"],
        (
            [
                place,
                *(
                    ", ".join(sorted({getattr(c, end) for c in move.changes}))
                    for end in ("lender", "borrower")
                ),
                *map(number, (move.peak_debtrank, move.debtrank, move.debtrank2)),
            ]
            for place, move in enumerate(found.moves, start=1)
        ),
        "The moves that matter, in order (--json has the amounts)",
        words=3,
    )
    if found.moves and found.peak_gap is None:
        say("The first method found these moves, and they may break the large-exposure limit.")
    if (change := found.change) and (details or not found.gap_change):
        parts = {**change.parts, "in all": change.change}
        print_table(
            ["Due to", "Change"],
            ([part.replace("_", " "), f"{size:+.4f}"] for part, size in parts.items()),
            f"DebtRank since {change.since}{' (reports are missing)' * change.incomplete}",
        )
