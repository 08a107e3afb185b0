"""Simulated markets, for the demo, the tests and the benchmarks. None of it is real data."""

import calendar
from datetime import date

import numpy as np
import pyarrow as pa

from riskgap.intake.reports import BANK_SCHEMA, EXPOSURE_SCHEMA, Reports
from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.network import Network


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


def simulated_history(
    size: int, quarters: int, today: date, seed: int = 0, lending: tuple[float, float] = (0.7, 2.0)
) -> Reports:
    """The quarters before `today`. `lending` scales the first one's loans and the last one's.

    Where lending outgrows equity, the gap widens.
    """
    market, rng = simulated_market(size, seed), np.random.default_rng(seed + 1)
    amounts, periods = market.network.matrix(), []
    for age, scale in zip(range(quarters, 0, -1), np.geomspace(*lending, quarters), strict=True):
        amounts = amounts * rng.lognormal(0, 0.05, amounts.shape)
        rewired = market.rewired(Network.from_matrix(np.round(scale * amounts, 3)))
        periods.append(as_reports(rewired, quarter_end(today, age)))
    return Reports(
        pa.concat_tables(reports.banks for reports in periods),
        pa.concat_tables(reports.exposures for reports in periods),
    )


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


def quarter_end(today: date, quarters_ago: int) -> date:
    year, quarter = divmod(4 * today.year + (today.month - 1) // 3 - quarters_ago, 4)
    return date(year, 3 * quarter + 3, calendar.monthrange(year, 3 * quarter + 3)[1])


def _table(schema: pa.Schema, period: date, columns: dict) -> pa.Table:
    count = len(next(iter(columns.values())))
    columns = columns | {"period": pa.repeat(pa.scalar(period, pa.date32()), count)}
    return pa.table([columns.get(f.name, pa.nulls(count, f.type)) for f in schema], schema=schema)
