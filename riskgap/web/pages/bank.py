"""One bank: its DebtRank over time, its loans, and which defaults it would cause or suffer."""

from collections.abc import Sequence
from dataclasses import replace

from riskgap.assessment.limited_gap import WITHIN_LIMITS
from riskgap.assessment.stress_test import headline, insolvency_notes, stress
from riskgap.assessment.summary import summary
from riskgap.monitoring.comparison import comparable
from riskgap.monitoring.episodes import Episode
from riskgap.storage.queries import trends
from riskgap.storage.queries.trends import BankPeriod
from riskgap.stress.scenario import Scenario
from riskgap.stress.threats import fails_unprovoked, fatal_borrowers, fatal_shock, single_threats
from riskgap.web.causes import explained_past, grown_loans, named_banks
from riskgap.web.pages.downloads import download
from riskgap.web.pages.loans import loans_of
from riskgap.web.pages.request import Served, table_text
from riskgap.web.pages.selection import Selection

MOST_PERIODS, MOST_LISTED = 120, 1_000
MOST_BANKS_STRESSED = 3_000  # failing each of more would hold up the other pages


def bank_page(selection: Selection) -> Served:
    """Unless the query names one bank, it lists those that match."""
    typed, found = selection.request.get("bank"), selection.assessment.input.market.banks
    rows = _history(selection, typed) if typed and "\0" not in typed else []
    own = [row.period for row in rows if row.bank == typed]
    if typed not in found and own and not selection.request.period:
        # It has left the market, so the last period that it was in is shown instead.
        request = replace(
            selection.request, query=(*selection.request.query, ("period", str(own[-1])))
        )
        return bank_page(replace(selection.at(own[-1]), request=request))
    if typed in found:
        return _page(selection, typed, rows)
    matches = set() if rows else set(selection.matches(typed))
    if typed and len(matches) == 1:
        (bank,) = matches
        return _page(selection, bank, _history(selection, bank))
    banks = [bank for bank in summary(selection.assessment)["banks"] if bank["bank"] in matches]
    return selection.page(
        "banks.html",
        200 if matches else 404,
        typed=typed,
        matches=sorted(banks, key=lambda bank: -bank["debtrank"]),
        most=MOST_LISTED,
        named=named_banks(_episodes(selection)),
        kin={row.bank: row for row in rows}.values(),
    )


def _page(selection: Selection, bank: str, rows: list[BankPeriod]) -> Served:
    if selection.request.wants_csv:
        rows = _until(selection, bank, rows) if selection.links.is_pinned else rows
        return download(selection, "bank", table_text([row.model_dump() for row in rows]))
    assessment = selection.assessment
    prepared, market = assessment.input, assessment.input.market
    at, risk = market.banks.index(bank), assessment.figures["actual"].debtrank
    moves = assessment.solution.moves if assessment.solution else ()
    stressed = [*selection.networks, *[WITHIN_LIMITS] * bool(assessment.within_limits)]
    failure = {name: stress(assessment, Scenario(fail=(bank,)), name) for name in stressed}
    return selection.page(
        "bank.html",
        bank=bank,
        at=at,
        rank=1 + int((risk > risk[at]).sum()),
        rows=rows,
        grown=grown_loans(selection.connection, selection.market, _episodes(selection), bank),
        lenders=[loan for loan in loans_of(selection, at, "borrower") if loan.amount],
        borrowers=[loan for loan in loans_of(selection, at, "lender") if loan.amount],
        failure=failure,
        headline=headline(failure["actual"]),
        notes=insolvency_notes(prepared, Scenario(fail=(bank,))),
        fails_unprovoked=fails_unprovoked(market, at),
        threats=single_threats(market, at) if market.size <= MOST_BANKS_STRESSED else None,
        fatal_borrowers=fatal_borrowers(market, at),
        fatal_shock=fatal_shock(market, prepared.total_assets, at),
        moves=[
            (number, move, selection.links.to_moves(market, moves[:number]))
            for number, move in enumerate(moves, 1)
            if any(bank in (change.lender, change.borrower) for change in move.changes)
        ],
    )


def _episodes(selection: Selection) -> Sequence[Episode]:
    if selection.outdated_by:
        return ()
    return explained_past(
        selection.connection, selection.market, selection.series, selection.assessment
    ).episodes


def _until(selection: Selection, bank: str, rows: list[BankPeriod]) -> list[BankPeriod]:
    """Up to the shown period, whose row is that of the shown version."""
    prepared, banks = selection.assessment.input, summary(selection.assessment)["banks"]
    own = {"benchmark_debtrank": None, "benchmark_debtrank2": None, "present_bank": bank}
    own |= next(
        (r.model_dump(include={"present_bank"}) for r in rows if r.period == prepared.period), {}
    )
    last = BankPeriod(**own | banks[prepared.market.banks.index(bank)] | selection.marks)
    return [*(row for row in rows if row.period < prepared.period), last]


def _history(selection: Selection, bank: str) -> list[BankPeriod]:
    """A benchmark value under other settings than the shown period's is left out."""
    assert selection.shown
    days = [p.period for p in selection.series]
    periods = days[min(max(len(days) - MOST_PERIODS, 0), days.index(selection.shown.period)) :]
    rows = trends.bank_periods(
        selection.connection, selection.market, bank, periods[:MOST_PERIODS], selection.shown.period
    )
    alike = {p.period for p in comparable(selection.series, selection.shown)}
    unlike = {"benchmark_debtrank": None, "benchmark_debtrank2": None}
    return [row if row.period in alike else row.model_copy(update=unlike) for row in rows]
