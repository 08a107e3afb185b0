"""How much of the remainders fits between the unlisted pairs, under the cap."""

import numpy as np

from riskgap.intake.estimation.fitting import PRECISION, fitted
from riskgap.intake.estimation.unlisted import Unlisted
from riskgap.risk.arrays import Floats

SWEEPS = 400
FULL = 1 - 1e-7  # of the cap, which a drawn loan can approach but not reach
MOST_PAIRS_SOLVED = 20_000


def even_spread(unlisted: Unlisted) -> Floats:
    """`L[borrower, lender]` that meets the remainders, or as much of each as there is room for.

    Proportional fitting shares a shortage out fairly among the banks that cause it.
    """
    cap = FULL * unlisted.cap
    loans = np.minimum(unlisted.pairs * unlisted.lending, cap)
    for _ in range(SWEEPS):
        loans *= _factors(unlisted.borrowing, loans.sum(axis=1))[:, None]
        np.minimum(loans, cap, out=loans)
        loans *= (by_lender := _factors(unlisted.lending, loans.sum(axis=0)))
        np.minimum(loans, cap, out=loans)
        if np.abs(by_lender - 1).max() <= PRECISION:
            break
    else:
        # Where the totals force some loans to be nil, the sweeps only creep towards that.
        if unlisted.pairs.sum() <= MOST_PAIRS_SOLVED:
            exact = fitted(unlisted, np.full_like(loans, -5), np.zeros_like(loans))
            if exact is not None:
                return exact.matrix()
    loans *= np.minimum(_factors(unlisted.borrowing, loans.sum(axis=1)), 1)[:, None]
    loans[loans < 1e-3 * PRECISION * np.minimum.outer(unlisted.borrowing, unlisted.lending)] = 0
    return loans


def _factors(wanted: Floats, reached: Floats) -> Floats:
    return np.divide(wanted, reached, out=np.ones_like(wanted), where=reached > 0)
