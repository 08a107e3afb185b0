"""A market with some exposures or equity changed."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import BaseModel

from riskgap.assessment.wording import as_typed
from riskgap.errors import InputError
from riskgap.risk.market import Market
from riskgap.risk.network import Network

EVERY_BANK = "*"
Value = float | str  # a new amount, or a change such as "+10%" or "-250"


class Edit(BaseModel):
    """Of a loan, or of the equity of `bank`. With * the amounts are sums."""

    bank: str
    borrower: str | None
    before: float
    after: float


def changed(
    market: Market, exposures: Mapping[tuple[str, str], Value], equity: Mapping[str, Value]
) -> tuple[Market, list[Edit]]:
    """`exposures` is by lender and borrower. Layers are added up first."""
    edits = []
    position = {bank: index for index, bank in enumerate(market.banks)}

    def banks(name: str) -> np.ndarray:
        if name not in position and name != EVERY_BANK:
            raise InputError(f"there is no bank {name!r} in the market")
        return np.array([position[name]]) if name in position else np.arange(market.size)

    reported, matrix = market.reported_equity.copy(), market.network.matrix()
    floored = reported <= 0
    for bank, value in equity.items():
        before = reported[banks(bank)]
        reported[banks(bank)] = after = _applied(before, value)
        edits.append(Edit(bank=bank, borrower=None, before=before.sum(), after=after.sum()))
        if (reported[~floored] <= 0).any():
            raise InputError(
                f"equity of {bank!r}: {value} leaves none; give a small positive amount"
            )
    for (lender, borrower), value in exposures.items():
        if lender == borrower != EVERY_BANK:
            raise InputError(f"bank {lender!r} cannot lend to itself")
        links = np.ix_(banks(borrower), banks(lender))
        before = matrix[links]
        matrix[links] = _applied(before, value)
        np.fill_diagonal(matrix, 0)
        after = matrix[links].sum()
        if not before.any() and after <= 0:
            raise InputError(f"there is no loan from {lender!r} to {borrower!r} to change")
        edits.append(Edit(bank=lender, borrower=borrower, before=before.sum(), after=after))
        if (matrix < 0).any():
            raise InputError(f"the loan from {lender!r} to {borrower!r}: {value} makes it negative")
    # New capital must fill an insolvent bank's hole first. Until it does, the bank keeps its floor.
    capital = np.where(reported > 0, reported, market.equity)
    unfloored = reported if floored.any() else None
    network = Network.from_matrix(matrix)
    return Market(market.banks, capital, market.credit_risk, network, ("",), unfloored), edits


def _applied(amounts: np.ndarray, value: Value) -> np.ndarray:
    text = as_typed(str(value))
    signed, percent = isinstance(value, str) and text.startswith(("+", "-")), text.endswith("%")
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e100 or (percent and not signed):
        raise InputError(f"{text!r} is neither an amount nor a change such as +10% or -250")
    if percent:
        return amounts * (1 + number / 100)
    return amounts + number if signed else np.full_like(amounts, number)
