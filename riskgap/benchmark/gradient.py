"""How DebtRank answers small changes of each link. All matrices are `[lender, borrower]`."""

import numpy as np

from riskgap.benchmark.lanes import Singles
from riskgap.risk.arrays import Floats

MOST_ROUNDS = 6
# Where several late losses would each wipe a bank out, removing one of them gains nothing. They
# all count this much, so that the search sees a slope across that plateau.
OVERKILL = 0.3


def marginal_harm(impact: Floats, weights: Floats) -> Floats:
    """What a unit more impact on each link adds to the first two rounds."""
    first, own = impact.astype(np.float32), weights.astype(np.float32)[:, None]
    second = first @ first
    exposed = own * _standing(first + second)
    np.fill_diagonal(exposed, 0)
    harm = own * (1 - np.minimum(second, 0.98)) + exposed @ first.T + first.T @ exposed
    return harm.astype(float)


def harm_and_shelter(impact: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """What a unit more impact adds to all rounds, and what a shield on each link saves.

    The rounds are run forwards for all defaults, and their costs passed backwards.
    """
    first, own = impact.astype(np.float32), weights.astype(np.float32)[:, None]
    loss = first + np.eye(len(own), dtype=np.float32)
    second = first @ first
    two_rounds, got = loss + second, second
    sent, passing = [], []  # from the second round on
    while True:
        fresh, loss = loss == 0, loss + got
        sent.append(np.minimum(got, 1) * fresh)
        passing.append(fresh & (got <= 1))
        if len(sent) + 1 == MOST_ROUNDS or (own * sent[-1]).sum() < 1e-3:
            break
        got = first @ sent[-1]

    late = own * (OVERKILL * np.clip(1 - two_rounds, 0, 1) + (1 - OVERKILL) * _standing(loss))
    price = late  # of a unit of loss in the round at hand
    harm, shelter = np.zeros((2, *first.shape), np.float32)
    while sent:
        passed, onward = sent.pop(), first.T @ price
        harm += price @ passed.T
        shelter += onward * (passed if sent else np.minimum(second, 1))
        direct = late if sent else own * (_standing(two_rounds) + _standing(loss)) / 2
        price = direct + passing[len(sent)] * onward
    np.fill_diagonal(price, 0)
    harm += price @ first.T + own * (1 - np.minimum(second, 0.98)) + first.T @ price
    return harm.astype(float), shelter.astype(float)


def _standing(loss: Singles) -> Singles:
    """1 where more loss counts, fading to 0 as the bank is wiped out."""
    return np.clip((1 - loss) / 0.2, 0, 1)
