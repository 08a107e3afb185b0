"""The network that a solve starts from: another period's benchmark, under today's bank codes."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import sqlalchemy as sa

from riskgap.assessment.period import Assessment
from riskgap.intake.prepared import PreparedPeriod
from riskgap.intake.rules.decisions import Decisions
from riskgap.risk.market import Market
from riskgap.risk.network import Network
from riskgap.storage import decisions, records
from riskgap.storage.periods import NearSolution


def starting_network(
    connection: sa.Connection, market: str, near: NearSolution, measured: Assessment
) -> Market:
    benchmark = records.load_benchmark(connection, near.solution_id)
    decided = decisions.in_force(connection, market)
    return under_codes_of(measured.input, benchmark, near.period, decided)


def under_codes_of(ours: PreparedPeriod, other: Market, period: date, decided: Decisions) -> Market:
    """`other` is a market of that `period`."""
    if period <= ours.period:
        return recoded(other, decided.successors(other.banks, period, ours.period))
    # Going back in time, a merged bank's loans go to the part of it that had most equity.
    by_size = [ours.market.banks[bank] for bank in np.argsort(ours.market.equity)]
    heirs = decided.successors(by_size, ours.period, period)
    return recoded(other, {heir: bank for bank, heir in heirs.items() if heir})


def recoded(market: Market, codes: Mapping[str, str | None]) -> Market:
    """Banks that get one code become one bank."""
    new = [codes.get(bank) or bank for bank in market.banks]
    if tuple(new) == market.banks:
        return market
    banks = sorted(set(new))
    position = {bank: index for index, bank in enumerate(banks)}
    goes_to = np.array([position[bank] for bank in new])
    layer, borrower, lender, amount = market.network.columns
    between = goes_to[borrower] != goes_to[lender]
    links = goes_to[borrower[between]], goes_to[lender[between]], amount[between], layer[between]
    equity = np.bincount(goes_to, market.equity).astype(float)
    risk = np.bincount(goes_to, market.credit_risk * market.equity) / equity
    return Market(tuple(banks), equity, risk, Network.from_links(len(banks), *links), market.layers)
