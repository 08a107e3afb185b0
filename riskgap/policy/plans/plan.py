"""A plan: a feasible network within the limits that differs from the actual one by a turnover."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import BaseModel, ConfigDict

from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import LinkChange, StopReason
from riskgap.risk.arrays import Floats, Indices
from riskgap.risk.market import Market
from riskgap.risk.measures import Totals, debtrank2, figures
from riskgap.risk.network import Network
from riskgap.risk.peak import debtrank_at_worst_cut, peak_debtrank

TURNOVERS = (0.01, 0.02, 0.05, 0.1, 0.2)  # of the curve
USUAL_TURNOVER = 0.05  # of the plan that is compared, if none is asked for
ANY_CUT_MARGIN = 0.05  # DebtRank at any cut may lie this much above the peak
ROUNDING = 1e-9  # another processor may add in another order


class BankChange(BaseModel):
    """What a plan asks of one bank. As a lender it adds as much as it cuts."""

    model_config = ConfigDict(frozen=True)

    bank: str
    cut: float
    added: float
    loans_cut: int
    loans_added: int  # new or enlarged
    borrowing_moved: float  # what it would borrow from other lenders than now


@dataclass(frozen=True, eq=False)
class Plan:
    market: Market  # as it is
    options: SolveOptions
    most_turnover: float
    network: Network  # the actual one, if nothing better was found
    stop_reason: StopReason

    @property
    def gains(self) -> bool:
        return self.network != self.market.network

    @cached_property
    def turnover(self) -> float:
        return turnover(self.market.network, self.network)

    @cached_property
    def totals(self) -> Totals:
        wired = self.market.rewired(self.network)
        return Totals(**figures(wired).totals(), peak_debtrank=peak_debtrank(wired))

    @property
    def risk(self) -> float:
        """What the plan lowers: the peak, or DebtRank2 under that objective."""
        assert self.totals.peak_debtrank is not None
        lowers_debtrank2 = self.options.objective == "debtrank2"
        return self.totals.debtrank2 if lowers_debtrank2 else self.totals.peak_debtrank

    @cached_property
    def changes(self) -> tuple[LinkChange, ...]:
        """The loans that change, by lender."""
        (layer, borrower, lender), before, after = _changed(self.market.network, self.network)
        return tuple(
            LinkChange(
                lender=self.market.banks[lender[loan]],
                borrower=self.market.banks[borrower[loan]],
                layer=self.market.layers[layer[loan]],
                before=before[loan],
                after=after[loan],
            )
            for loan in np.lexsort((after - before, layer, lender))
        )

    @cached_property
    def by_bank(self) -> tuple[BankChange, ...]:
        """The banks that the plan concerns, those that cut most first."""
        (_, borrower, lender), before, after = _changed(self.market.network, self.network)
        cuts, additions = np.maximum(before - after, 0), np.maximum(after - before, 0)
        cut, added, loans_cut, loans_added = (
            np.bincount(lender, each, self.market.size)
            for each in (cuts, additions, cuts > 0, additions > 0)
        )
        moved = np.bincount(borrower, cuts, self.market.size)
        return tuple(
            BankChange(
                bank=self.market.banks[bank],
                cut=cut[bank],
                added=added[bank],
                loans_cut=loans_cut[bank],
                loans_added=loans_added[bank],
                borrowing_moved=moved[bank],
            )
            for bank in np.lexsort((-moved, -cut))
            if bank in lender or bank in borrower
        )

    def faults(self) -> list[str]:
        """The rules that the plan breaks, in words. The actual network breaks none."""
        market, wired = self.market, self.market.rewired(self.network)
        found = self.options.limited().faults(market, self.network)
        if found or not self.gains:
            return found
        if self.turnover > self.most_turnover:
            found.append(f"its turnover is above {self.most_turnover:.4g}")
        before, after = (
            links.select(market.is_estimated(links)) for links in (market.network, self.network)
        )
        if before != after:
            found.append("it changes an estimated loan")
        if self.totals.debtrank2 > debtrank2(market).sum() * (1 + ROUNDING):
            found.append("it raises DebtRank2")
        if self.options.objective == "debtrank" and self.risk >= peak_debtrank(market):
            found.append("it does not lower the peak")
        if debtrank_at_worst_cut(wired) > (1 + ANY_CUT_MARGIN) * peak_debtrank(wired):
            found.append(f"its DebtRank at some cut is over {ANY_CUT_MARGIN:.0%} above its peak")
        return found


def turnover(actual: Network, rewired: Network) -> float:
    """The share of the volume that is moved to other pairs, layer by layer."""
    _, before, after = _changed(actual, rewired)
    return float(np.abs(after - before).sum() / (2 * actual.volume or 1))


def _changed(actual: Network, rewired: Network) -> tuple[Indices, Floats, Floats]:
    """The layer, borrower and lender of the loans that differ, and their amounts in each."""
    both = np.hstack([actual.columns[:3], rewired.columns[:3]])
    cells, place = np.unique(both, axis=1, return_inverse=True)
    before, after = np.zeros((2, cells.shape[1]))
    before[place[: len(actual)]], after[place[len(actual) :]] = actual.amount, rewired.amount
    differs = before != after
    return cells[:, differs], before[differs], after[differs]
