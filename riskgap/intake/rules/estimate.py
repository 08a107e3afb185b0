"""The maximum-entropy network for banks that report only their interbank totals."""

import numpy as np

from riskgap.benchmark.limits import MOST_BANKS
from riskgap.intake.findings import TOTALS_ONLY
from riskgap.intake.rules.ledger import Ledger
from riskgap.risk.arrays import Floats
from riskgap.risk.network import Network

ROUNDS = 50_000


def balanced_totals(ledger: Ledger, banks: list[str]) -> tuple[Floats, Floats]:
    """Lending and borrowing that some network can have. What is cut is with banks outside."""
    if len(banks) > MOST_BANKS:
        message = (
            f"{len(banks):,} banks are too many to estimate and optimise a network for (the limit "
            f"is {MOST_BANKS:,}). Keep the largest with `top = N` in the config, or --top N"
        )
        ledger.find("too_large", "refused", message, 1)
    lending = np.array([ledger.sheets[bank].interbank_assets for bank in banks], dtype=float)
    borrowing = np.array([ledger.sheets[bank].interbank_liabilities for bank in banks], dtype=float)
    lent, owed = lending.sum(), borrowing.sum()
    volume, message = min(lent, owed), TOTALS_ONLY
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


def maximum_entropy(lending: Floats, borrowing: Floats) -> Network:
    """`L[i, j] = x[i] y[j]` off the diagonal, by iterative proportional fitting."""
    hub = int((lending + borrowing).argmax())
    if lending[hub] + borrowing[hub] >= lending.sum() * (1 - 1e-9):
        # Every loan must involve the hub, a limit that fitting would only creep towards.
        star = np.zeros((len(lending), len(lending)))
        star[hub], star[:, hub] = lending, borrowing
        star[hub, hub] = 0
        return Network.from_matrix(star)
    by_lender = lending / lending.sum()
    for _ in range(ROUNDS):
        by_borrower = _fitted(borrowing, by_lender)
        earlier, by_lender = by_lender, _fitted(lending, by_borrower)
        if (np.abs(by_lender - earlier) <= 1e-13 * earlier).all():
            break
    matrix = np.outer(by_borrower, by_lender)
    np.fill_diagonal(matrix, 0)
    return Network.from_matrix(matrix)


def _fitted(totals: Floats, other_side: Floats) -> Floats:
    others = other_side.sum() - other_side
    return np.divide(totals, others, out=np.zeros_like(totals), where=others > 0)
