"""`explain` and `what-if`: on the store, or on files if they are given."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskgap.cli.options import AssessmentId, Config, Files, Json, MarketName, Top, day_of, grouped
from riskgap.cli.output import print_json, print_table, say
from riskgap.cli.sources import measured_files, policy_of, reading_store
from riskgap.errors import InputError

if TYPE_CHECKING:
    from riskgap.report.explanation import Explanation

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
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Explain the gap. Shows who carries it, which moves would help, and what has changed.

    With files instead of the store there is no benchmark, so only the actual risk is explained.
    """
    from riskgap.report import explanation, stored
    from riskgap.report.wording import peak_sentence, verdict
    from riskgap.storage import history

    earlier = day_of(since)
    if files.banks or files.exposures:
        policy = policy_of(market, top, config)
        assessment = measured_files(files, policy)
        before = measured_files(files, policy, earlier) if earlier else None
        found = explanation.explain(assessment, before)
    else:
        with reading_store(config) as connection:
            one = history.find(connection, market, files.day, assessment_id)
            assessment, found = one.assessment, stored.stored_explanation(connection, one, earlier)
    if as_json:
        print_json(found.model_dump(mode="json"))
    else:
        say(f"{found.period}{' (incomplete)' * found.incomplete}: {verdict(assessment)}")
        if peak := peak_sentence(assessment):
            say(peak)
        _print_explanation(found)


@grouped
def what_if(
    files: Files,
    exposure: Annotated[
        list[str] | None,
        Option(help="A loan's new amount, or a change such as -50%.", metavar="LENDER:BORROWER=X"),
    ] = None,
    equity: Annotated[
        list[str] | None,
        Option(help="A bank's new equity, or a change such as +10%.", metavar="BANK=X"),
    ] = None,
    market: MarketName = None,
    top: Top = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Change exposures or equity and see DebtRank before and after. Nothing is stored.

    Both flags can be repeated, and * stands for every bank.
    """
    from riskgap.report import what_if as scenario
    from riskgap.report.wording import MEASURES, number
    from riskgap.storage import history

    if not (exposure or equity):
        raise InputError("give at least one --exposure or --equity")
    if files.banks or files.exposures:
        assessment = measured_files(files, policy_of(market, top, config))
    else:
        with reading_store(config) as connection:
            assessment = history.find(connection, market, files.day).assessment
    banks = {*assessment.input.market.banks, "*"}
    loans = {_pair(ends, banks): value for ends, value in map(_assignment, exposure or ())}
    effect = scenario.what_if(assessment, loans, dict(map(_assignment, equity or ())))
    if as_json:
        print_json(effect.model_dump(mode="json"))
        return

    def row(name: str, before: float, after: float) -> list[str]:
        return [name, number(before, 6), number(after, 6), f"{after - before:+.6f}"]

    say(f"{effect.period}{' (estimated)' * effect.estimated}")
    headings = ["Before", "After", "Change"]
    print_table(
        ["", *headings], (row(n, effect.before[k], effect.after[k]) for k, n in MEASURES.items())
    )
    moved = [b for b in effect.banks[:LISTED_BANKS] if b.before != b.after]
    print_table(
        ["Bank", *headings], (row(b.bank, b.before, b.after) for b in moved), "Most affected"
    )


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not equals:
        raise InputError(f"{text!r} has no =; write it like A=100, or A:B=-50%")
    return name, value


def _pair(text: str, banks: set[str]) -> tuple[str, str]:
    """An identifier may hold a colon itself, so the split is the one that names two banks."""
    splits = [(text[:at], text[at + 1 :]) for at, mark in enumerate(text) if mark == ":"]
    fitting = [pair for pair in splits if banks.issuperset(pair)] or splits
    if len(fitting) != 1:
        raise InputError(f"{text!r} does not name one LENDER:BORROWER")
    return fitting[0]


def _print_explanation(found: "Explanation") -> None:
    from riskgap.report.wording import MEASURES, amount, number, percent

    objective = found.objective or "debtrank"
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
        "Exposures that add most",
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
        say("Release 0.1.0 found these moves, and they may break the large-exposure limit.")
    if change := found.change:
        parts = {**change.parts, "in all": change.change}
        print_table(
            ["Due to", "Change"],
            ([part.replace("_", " "), f"{size:+.4f}"] for part, size in parts.items()),
            f"DebtRank since {change.since}{' (reports are missing)' * change.incomplete}",
        )
