"""Where a market stands against the large-exposure limits."""

from difflib import get_close_matches

import numpy as np
from pydantic import BaseModel, ConfigDict

from riskgap.risk.feasibility import TOLERANCE
from riskgap.risk.limits import Limits
from riskgap.risk.market import Market


class Breach(BaseModel):
    """A reported loan above its limit. It may be lawful, if the amounts are gross."""

    model_config = ConfigDict(frozen=True)

    lender: str
    borrower: str
    amount: float  # with layers added up
    limit: float
    excess: float


def breaches(market: Market, limits: Limits) -> tuple[Breach, ...]:
    """The reported loans above their limit, greatest excess first. No estimated loan counts."""
    loans = (market.network if market.listed is None else market.listed).summed()
    limit = limits.between(market, loans.borrower, loans.lender)
    excess = loans.amount - limit
    above = np.flatnonzero(excess > TOLERANCE * limit)
    return tuple(
        Breach(
            lender=market.banks[loans.lender[loan]],
            borrower=market.banks[loans.borrower[loan]],
            amount=loans.amount[loan],
            limit=limit[loan],
            excess=excess[loan],
        )
        for loan in above[np.argsort(-excess[above], kind="stable")]
    )


def gsii_warning(market: Market, limits: Limits) -> str | None:
    """Names the banks in `gsii` that the market lacks: misspelt, or only absent from a period."""
    present = limits.gsii_in(market)
    absent = [name for name in limits.gsii if name not in present]
    if not absent:
        return None
    others = {bank.casefold(): bank for bank in market.banks if bank not in present.values()}

    def named(bank: str) -> str:
        near = get_close_matches(bank.casefold(), others, 1, cutoff=0.8)
        return bank + "".join(f" (did you mean {others[one]}?)" for one in near)

    return (
        f"gsii names {'a bank that is' if len(absent) == 1 else 'banks that are'} not in this "
        f"period's market: {', '.join(map(named, absent))}. The limit between systemically "
        "important banks is applied to the others only"
    )
