"""The large-exposure limits, after Article 395 of the EU's Capital Requirements Regulation.

Equity stands for Tier 1 capital. Exemptions and collateral are not modelled.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from riskgap.common.names import however_typed
from riskgap.risk.arrays import Floats, Indices
from riskgap.risk.market import Market

EXPOSURE_LIMIT, GSII_LIMIT = 0.25, 0.15  # of the lender's equity


@dataclass(frozen=True)
class Limits:
    """What one bank may lend to another, with layers added up."""

    share: float = EXPOSURE_LIMIT
    amount: float | None = None  # a lender may lend this much instead, up to its whole equity
    gsii: tuple[str, ...] = ()  # global systemically important institutions
    gsii_share: float = GSII_LIMIT  # between two of them, whatever the amount

    def gsii_in(self, market: Market) -> dict[str, str]:
        """The bank that each name in `gsii` stands for, if the market has exactly one."""
        banks = defaultdict(list)
        for bank in market.banks if self.gsii else ():
            banks[however_typed(bank)].append(bank)
        alike = {name: banks[however_typed(name)] for name in self.gsii}
        return {
            name: name if name in found else found[0]
            for name, found in alike.items()
            if name in found or len(found) == 1
        }

    def between(self, market: Market, borrower: Indices, lender: Indices) -> Floats:
        equity = market.equity[lender]
        usual = np.maximum(self.share * equity, np.minimum(self.amount or 0, equity))
        named = set(self.gsii_in(market).values())
        systemic = np.array([bank in named for bank in market.banks], dtype=bool)
        return np.where(systemic[borrower] & systemic[lender], self.gsii_share * equity, usual)

    def matrix(self, market: Market) -> Floats:
        """The limit of each pair, `[borrower, lender]`."""
        banks = np.arange(market.size)
        return self.between(market, banks[:, None], banks)

    def allowed(self, market: Market) -> Floats:
        """The most that a rewiring may leave on each pair: its limit, or its size if above."""
        return np.maximum(market.network.matrix(), self.matrix(market))
