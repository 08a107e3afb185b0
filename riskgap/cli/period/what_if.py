"""`what-if`: on the store, or on files if they are given."""

from typing import Annotated

from typer import Option

from riskgap.cli.common.options import (
    Config,
    Files,
    Json,
    MarketName,
    Top,
    grouped,
)
from riskgap.cli.common.output import print_json, print_table, say
from riskgap.cli.common.sources import measured_files, policy_of, reading_store, refuse_assignments
from riskgap.errors import InputError

LISTED_BANKS = 10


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
    from riskgap.assessment import what_if as scenario
    from riskgap.assessment.estimate_wording import estimate_note
    from riskgap.assessment.wording import MEASURES, amount, bank_named, number
    from riskgap.storage.queries import history

    if not (exposure or equity):
        raise InputError("give at least one --exposure or --equity")
    if files.banks or files.exposures:
        assessment = measured_files(files, policy_of(market, top, config))
    else:
        refuse_assignments(files)
        with reading_store(config) as connection:
            assessment = history.find(connection, market, files.day).assessment
    banks = {*assessment.input.market.banks, "*"}
    loans = {_pair(ends, banks): value for ends, value in map(_assignment, exposure or ())}
    effect = scenario.what_if(assessment, loans, dict(map(_assignment, equity or ())))
    if as_json:
        print_json(effect.model_dump(mode="json"))
        return

    def row(name: str, before: float, after: float) -> list[str]:
        return [name, number(before), number(after), f"{after - before:+z.3f}"]

    say(f"{effect.period}{' (estimated)' * effect.estimated}")
    if note := estimate_note(assessment.input.quality):
        say(note)
    names = dict(zip(assessment.input.market.banks, assessment.input.names, strict=True))

    def named(bank: str) -> str:
        return bank_named(bank, names.get(bank)) if bank in names else "every bank"

    for one in effect.edits:
        what = f"The equity of {named(one.bank)}"
        if one.borrower:
            what = f"The lending of {named(one.bank)} to {named(one.borrower)}"
        say(f"{what} goes from {amount(one.before)} to {amount(one.after)}.")
    headings = ["Before", "After", "Change"]
    print_table(
        ["", *headings], (row(n, effect.before[k], effect.after[k]) for k, n in MEASURES.items())
    )
    moved = [b for b in effect.banks[:LISTED_BANKS] if b.before != b.after]
    print_table(
        ["Bank", *headings], (row(named(b.bank), b.before, b.after) for b in moved), "Most affected"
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
