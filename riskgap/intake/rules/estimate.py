"""The totals that a network is estimated from, where banks report no loans."""

import numpy as np

from riskgap.benchmark.limits import MOST_BANKS
from riskgap.intake.rules.ledger import Ledger
from riskgap.risk.arrays import Floats


def refuse_too_many(ledger: Ledger, count: int) -> None:
    if count > MOST_BANKS:
        message = (
            f"{count:,} banks are too many to estimate and optimise a network for (the limit "
            f"is {MOST_BANKS:,}). Keep the largest with `top = N` in the config, or --top N"
        )
        ledger.find("too_large", "refused", message, 1)


def balanced_totals(ledger: Ledger, banks: list[str]) -> tuple[Floats, Floats]:
    """Lending and borrowing that some network can have. What is cut is with banks outside."""
    refuse_too_many(ledger, len(banks))
    lending = np.array([ledger.sheets[bank].interbank_assets for bank in banks], dtype=float)
    borrowing = np.array([ledger.sheets[bank].interbank_liabilities for bank in banks], dtype=float)
    lent, owed = lending.sum(), borrowing.sum()
    volume = min(lent, owed)
    message = "no exposures: the network is estimated by maximum entropy"
    if not volume:
        ledger.find("no_exposures", "refused", "the interbank totals leave no loans to estimate", 1)
    lending, borrowing = lending * (volume / lent), borrowing * (volume / owed)
    if max(lent, owed) > volume * (1 + 1e-9):
        more, less = ("lending", "borrowing") if lent > owed else ("borrowing", "lending")
        cut = 1 - volume / max(lent, owed)
        message += f". Total {more} exceeds {less}, so every bank's {more} was cut by {cut:.2%}"
    hub = int((lending + borrowing).argmax())
    if (excess := min(lending[hub] + borrowing[hub] - volume, lending[hub], borrowing[hub])) > 0:
        lending[hub] -= excess
        borrowing[hub] -= excess
        message += (
            f". {banks[hub]!r} deals more than all others can take, so both its totals were cut "
            f"by {excess:.6g}"
        )
    ledger.find("estimated", "note", message, 1)
    return lending, borrowing
