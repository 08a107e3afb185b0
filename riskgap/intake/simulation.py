"""Simulated markets, for the demo, the tests and the benchmarks. None of it is real data."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa

from riskgap.intake.reports import BANK_SCHEMA, DEAL_SCHEMA, EXPOSURE_SCHEMA, Reports
from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.network import Network

LOAN_NOISE, EQUITY_NOISE = 0.12, 0.015  # from quarter to quarter, as deviations of a logarithm
TERMS = 1, 3, 5, 10  # of deals, in weekdays
# Of a shift in funding:
LEVERAGE = 2.5  # what its banks lend, in units of their equity
HUB_BORROWING = 6  # what its lender borrows, in the same unit
FIRST_SHARE = 0.04  # of each borrower's funding that comes from the lender before it
PREFERENCE = 100  # how much more the borrowers come to favour that lender


def simulated_market(
    size: int, seed: int = 0, lending_over_equity: float = 0.9, density: float = 0.5
) -> Market:
    """Banks of log-normal size, linked by a fitness model: large ones deal with nearly all."""
    rng = np.random.default_rng(seed)
    assets = 1e4 * np.sort(rng.lognormal(0, 1.2, size))[::-1]
    leverage = rng.lognormal(np.log(14), 0.35, size)
    equity = assets / leverage
    lending = equity * lending_over_equity * rng.lognormal(0, 0.7, size)
    appetite = assets * rng.lognormal(0, 0.6, size)
    fitness = np.outer(appetite, lending)
    odds = fitness / np.quantile(fitness, 1 - density)
    linked = rng.random((size, size)) < odds / (1 + odds)
    shares = linked * appetite[:, None] * rng.lognormal(0, 1, (size, size))
    np.fill_diagonal(shares, 0)
    amounts = np.round(shares / np.maximum(shares.sum(axis=0), 1e-300) * lending, 3)
    banks = tuple(f"SIM{number:0{len(str(size))}}" for number in range(1, size + 1))
    return Market(banks, equity, leverage, Network.from_matrix(amounts))


@dataclass(frozen=True)
class FundingShift:
    """Some borrowers come to fund themselves from one lender. Banks are given by position."""

    borrowers: Sequence[int]
    lender: int
    periods: int = 3  # the last of the history, over which it happens


def simulated_history(
    market: Market, quarters: int, today: date, shift: FundingShift | None = None
) -> Reports:
    """The quarters before `today`, in which loans and equity wander about those of `market`.

    A `shift` leaves every bank's totals as they would have been, so no balance sheet shows it.
    """
    rng, periods = np.random.default_rng(0), []
    usual = _before(shift, market) if shift else market.network.matrix()
    for age in range(quarters, 0, -1):
        amounts = usual * rng.lognormal(0, LOAN_NOISE, usual.shape)
        equity = np.round(market.equity * rng.lognormal(0, EQUITY_NOISE, market.size), 3)
        if shift and age <= shift.periods:
            amounts = _shifted(shift, amounts, (shift.periods - age + 1) / shift.periods)
        network = Network.from_matrix(np.round(amounts, 3))
        quarter = Market(market.banks, equity, market.credit_risk, network)
        periods.append(as_reports(quarter, quarter_end(today, age)))
    return Reports(
        pa.concat_tables(reports.banks for reports in periods),
        pa.concat_tables(reports.exposures for reports in periods),
    )


def simulated_deals(
    market: Market, days: Sequence[date], shift: FundingShift | None = None, seed: int = 0
) -> Reports:
    """Each loan of `market` is rolled over through these weekdays, at amounts that wander about it.

    Balance sheets are of quarter ends. A `shift` applies at once to all new deals.
    """
    rng, banks = np.random.default_rng(seed), pa.array(market.banks)
    usual = _before(shift, market) if shift else market.network.matrix()
    later = _shifted(shift, usual, 1) if shift else usual
    borrower, lender = usual.nonzero()
    term = rng.choice(TERMS, len(lender))
    turn, deals = rng.integers(term), []
    for number in range(1 - max(TERMS), len(days)):
        due, start = (number + turn) % term == 0, np.busday_offset(days[0], number)
        wanted = later if shift and number >= len(days) - shift.periods else usual
        amounts = wanted[borrower[due], lender[due]] * rng.lognormal(0, LOAN_NOISE, due.sum())
        columns = {
            "lender": banks.take(lender[due]),
            "borrower": banks.take(borrower[due]),
            "amount": np.round(amounts, 3),
            "end": np.busday_offset(start, term[due]),
            "id": [f"{number + max(TERMS)}-{loan}" for loan in due.nonzero()[0]],
            "by_borrower": np.zeros(due.sum(), dtype=bool),
        }
        deals.append(_table(DEAL_SCHEMA, date.fromisoformat(str(start)), columns))
    sheets = []
    for quarter in sorted({quarter_end(day, 1) for day in days}):
        equity = np.round(market.equity * rng.lognormal(0, EQUITY_NOISE, market.size), 3)
        sheets.append(as_reports(replace(market, equity=equity), quarter).banks)
    return Reports(pa.concat_tables(sheets), pa.concat_tables(deals))


def weekdays(count: int, until: date) -> list[date]:
    return np.busday_offset([until], np.arange(1 - count, 1), roll="backward").tolist()


def _shifted(shift: FundingShift, amounts: Floats, share: float) -> Floats:
    favoured = amounts.copy()
    favoured[shift.borrowers, shift.lender] *= PREFERENCE**share
    return _at_totals_of(amounts, favoured)


def _before(shift: FundingShift, market: Market) -> Floats:
    """Loans in which the shift will matter, since it joins two kinds of bank that pass losses on.

    Its borrowers lend much for their equity, and its lender is a bank that many others fund.
    """
    loans, equity = market.network.matrix(), market.equity
    borrowers, lender = list(shift.borrowers), shift.lender
    lending, borrowing = [*borrowers, lender], LEVERAGE * equity[lender] / len(borrowers)
    loans[lender] = HUB_BORROWING * equity[lender] * equity / equity.sum()
    loans[borrowers] = loans.sum(axis=0)  # so they borrow widely at first
    loans[np.ix_(lending, lending)] = 0
    loans[borrowers] *= borrowing / loans[borrowers].sum(axis=1, keepdims=True)
    loans[:, lending] *= LEVERAGE * equity[lending] / loans[:, lending].sum(axis=0)
    loans[borrowers, lender] = FIRST_SHARE * borrowing
    return loans


def _at_totals_of(totals: Floats, amounts: Floats) -> Floats:
    for axis in (1, 0) * 200:
        sums = amounts.sum(axis, keepdims=True)
        amounts = amounts * totals.sum(axis, keepdims=True) / np.where(sums, sums, 1)
    return amounts


def as_reports(market: Market, period: date) -> Reports:
    links, banks = market.network, pa.array(market.banks)
    assets: Floats = market.credit_risk * market.equity
    names = [f"Simulated bank {number}" for number in range(1, market.size + 1)]
    sheets = {"bank": banks, "equity": market.equity, "total_assets": assets, "name": names}
    loans = {
        "lender": banks.take(links.lender),
        "borrower": banks.take(links.borrower),
        "amount": links.amount,
        "layer": pa.array([name or None for name in market.layers], pa.string()).take(links.layer),
    }
    return Reports(_table(BANK_SCHEMA, period, sheets), _table(EXPOSURE_SCHEMA, period, loans))


def as_returns(market: Market, period: date, threshold: float) -> Reports:
    """What a supervisor sees under a reporting threshold: the large loans, and the totals."""
    links = market.network
    large = (links.matrix() >= threshold * market.equity).ravel()[links.pairs]
    reports = as_reports(market.rewired(links.select(large)), period)
    banks = reports.banks
    for name, totals in (
        ("interbank_assets", links.lending),
        ("interbank_liabilities", links.borrowing),
    ):
        banks = banks.set_column(banks.column_names.index(name), name, pa.array(totals))
    return Reports(banks, reports.exposures)


def quarter_end(today: date, quarters_ago: int) -> date:
    year, quarter = divmod(4 * today.year + (today.month - 1) // 3 - quarters_ago, 4)
    return date(year, 3 * quarter + 3, calendar.monthrange(year, 3 * quarter + 3)[1])


def _table(schema: pa.Schema, period: date, columns: dict) -> pa.Table:
    count = len(next(iter(columns.values())))
    columns = columns | {"period": pa.repeat(pa.scalar(period, pa.date32()), count)}
    return pa.table([columns.get(f.name, pa.nulls(count, f.type)) for f in schema], schema=schema)
