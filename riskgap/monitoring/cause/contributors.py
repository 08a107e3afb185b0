"""The banks and loans behind a rise: how far the risk falls with each put back as in the baseline.

A first-order estimate picks the candidates, and every listed figure is then recomputed exactly.
Effects overlap, since each loan has two banks and losses compound, so they do not add up.
"""

from collections.abc import Iterable, Sequence
from typing import TypeVar, get_args

import numpy as np

from riskgap.assessment.analysis.change import Risk, loans_among
from riskgap.assessment.analysis.exposures import sensitivity
from riskgap.monitoring.cause.observation import ObservedMarket
from riskgap.monitoring.cause.record import BankCause, LoanCause, Role
from riskgap.risk.arrays import Floats, Mask
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank
from riskgap.risk.network import Network

Found = TypeVar("Found", BankCause, LoanCause)


class Contributors:
    """Arrays by loan cover each pair of banks that has one now, or had one in the baseline."""

    def __init__(self, current: ObservedMarket, baseline: Sequence[Market], risk: Risk) -> None:
        market = self._market = current.market
        self._names = current.names or (None,) * market.size
        self._risk, self._actual = risk, risk(market)
        matrices = [loans_among(one, market.banks) for one in (market, *baseline)]
        pairs = sum(matrices[1:], start=matrices[0]).tocoo()
        self._borrower, self._lender = pairs.row.astype(np.int64), pairs.col.astype(np.int64)
        self._now, *self._earlier = (matrix[pairs.row, pairs.col] for matrix in matrices)
        self._then: Floats = np.mean(self._earlier, axis=0)
        estimated_now, *estimated_then = (
            loans_among(_estimated_part(one), market.banks)[pairs.row, pairs.col] > 0
            for one in (market, *baseline)
        )
        self._is_reported = ~estimated_now & (not current.wholly_estimated)
        self._was_estimated = np.any(estimated_then, axis=0)
        self._reported = [dict(zip(one.banks, one.equity, strict=True)) for one in baseline]
        self._equity_then = np.array(
            [
                self._mean_equity(bank) or equity
                for bank, equity in zip(market.banks, market.equity, strict=True)
            ]
        )
        passed_on, at_stake = sensitivity(market, market.network.summed(), debtrank(market))
        self._sensitivity = passed_on[self._borrower] * at_stake[self._lender]

    def banks(self, tried: int) -> list[BankCause]:
        """Those with an effect, greatest first, each in the role in which it has more."""
        size, roles = self._market.size, get_args(Role)
        estimates = np.concatenate(
            [
                np.bincount(self._borrower, self._estimates(self._market.equity), size),
                np.bincount(self._lender, self._estimates(self._equity_then), size),
            ]
        )
        candidates = (divmod(int(n), size) for n in np.argsort(-estimates, kind="stable")[:tried])
        best: dict[str, BankCause] = {}
        for one in _ranked(self._bank(bank, roles[role]) for role, bank in candidates):
            best.setdefault(one.bank, one)
        return list(best.values())

    def loans(self, tried: int) -> list[LoanCause]:
        """Only reported ones: which pair an estimated loan falls on is luck."""
        estimates = self._estimates(self._equity_then) * self._is_reported
        candidates = np.argsort(-estimates, kind="stable")[:tried]
        return _ranked(self._loan(int(loan)) for loan in candidates if estimates[loan] > 0)

    def grown(self, code: str, most: int) -> list[LoanCause]:
        """That bank's reported loans, as lender or borrower, that have grown most."""
        bank = self._market.banks.index(code)
        own = (
            self._loans_of(bank, "lender") | self._loans_of(bank, "borrower")
        ) & self._is_reported
        growth = (self._now - self._then) * own
        return [self._loan(int(n)) for n in np.argsort(-growth)[:most] if growth[n] > 0]

    def effect_of(self, banks: Iterable[tuple[str, Role]]) -> float:
        """A borrower gets back its loans, and a lender both its loans and its equity."""
        loans, equity = np.zeros(len(self._now), dtype=bool), self._market.equity.copy()
        for code, role in banks:
            bank = self._market.banks.index(code)
            loans |= self._loans_of(bank, role)
            if role == "lender":
                equity[bank] = self._equity_then[bank]
        return self._effect(np.where(loans, self._then, self._now), equity)

    def _bank(self, bank: int, role: Role) -> BankCause:
        code, own = self._market.banks[bank], self._loans_of(bank, role)
        earlier = [_largest_share(amounts[own]) for amounts in self._earlier if amounts[own].any()]
        return BankCause(
            bank=code,
            name=self._names[bank],
            role=role,
            effect=self.effect_of([(code, role)]),
            volume=self._now[own].sum(),
            baseline_volume=self._then[own].sum(),
            largest_share=_largest_share(self._now[own]),
            baseline_largest_share=float(np.mean(earlier or [0])),
            equity=self._market.equity[bank],
            baseline_equity=self._mean_equity(code),
        )

    def _loan(self, loan: int) -> LoanCause:
        """It is put back to its share of the lender's equity, which may be what has changed."""
        lender, equity, amounts = self._lender[loan], self._market.equity, self._now.copy()
        amounts[loan] = self._then[loan] * equity[lender] / self._equity_then[lender]
        return LoanCause(
            lender=self._market.banks[lender],
            borrower=self._market.banks[self._borrower[loan]],
            lender_name=self._names[lender],
            borrower_name=self._names[self._borrower[loan]],
            effect=self._effect(amounts, equity),
            amount=self._now[loan],
            baseline_amount=self._then[loan],
            baseline_estimated=bool(self._was_estimated[loan]),
            share_of_equity=self._now[loan] / equity[lender],
        )

    def _effect(self, amounts: Floats, equity: Floats) -> float:
        market = self._market
        network = Network.from_links(market.size, self._borrower, self._lender, amounts)
        return (
            1 - self._risk(Market(market.banks, equity, market.credit_risk, network)) / self._actual
        )

    def _estimates(self, equity_then: Floats) -> Floats:
        now, then = (
            self._now / self._market.equity[self._lender],
            self._then / equity_then[self._lender],
        )
        # A loan beyond the lender's equity passes on no more loss, but adds to the lender's weight.
        beyond = 0.1 * (np.log(np.maximum(now, 1)) - np.log(np.maximum(then, 1)))
        return self._sensitivity * (np.minimum(now, 1) - np.minimum(then, 1) + beyond)

    def _loans_of(self, bank: int, role: Role) -> Mask:
        return (self._borrower if role == "borrower" else self._lender) == bank

    def _mean_equity(self, bank: str) -> float | None:
        reported = [equity[bank] for equity in self._reported if bank in equity]
        return float(sum(reported) / len(reported)) if reported else None


def _estimated_part(market: Market) -> Market:
    return market.rewired(market.network.select(market.is_estimated(market.network)))


def _ranked(found: Iterable[Found]) -> list[Found]:
    return sorted(
        (one for one in found if one.effect > 1e-9), key=lambda one: -round(one.effect, 9)
    )


def _largest_share(amounts: Floats) -> float:
    return float(amounts.max() / amounts.sum()) if amounts.any() else 0.0
