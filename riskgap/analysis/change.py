"""Why the actual DebtRank moved between two periods."""

from itertools import permutations, product

import numpy as np

from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank
from riskgap.risk.network import Network

FACTORS = ("equity", "volumes", "wiring")


def split_change(before: Market, after: Market) -> dict[str, float]:
    """Parts that sum to the change.

    Among the banks of both periods, each factor gets its effect averaged over all orders of
    changing them (its Shapley value). Volumes are what each bank lends, and wiring is how it
    spreads that over borrowers. The rest is due to banks that entered or left.
    """
    common = tuple(sorted(set(before.banks) & set(after.banks)))
    equity, matrices = zip(*(_among(market, common) for market in (before, after)), strict=True)
    volumes = [matrix.sum(axis=0) for matrix in matrices]
    shares = [m / np.where(lent, lent, 1) for m, lent in zip(matrices, volumes, strict=True)]
    # A bank that lends in one period only has just that period's wiring.
    wiring = [np.where(volumes[n], shares[n], shares[1 - n]) for n in (0, 1)]
    risk = {}
    for e, v, w in product((0, 1), repeat=3):
        network = Network.from_matrix(wiring[w] * volumes[v])
        risk[e, v, w] = debtrank(Market(common, equity[e], np.ones(len(common)), network)).sum()

    parts = dict.fromkeys(FACTORS, 0.0)
    for order in permutations(range(3)):
        state = [0, 0, 0]
        for factor in order:
            earlier = risk[state[0], state[1], state[2]]
            state[factor] = 1
            parts[FACTORS[factor]] += float(risk[state[0], state[1], state[2]] - earlier) / 6
    left = risk[0, 0, 0] - debtrank(before).sum() if len(common) < before.size else 0
    entered = debtrank(after).sum() - risk[1, 1, 1] if len(common) < after.size else 0
    return parts | {"entries_and_exits": float(left + entered)}


def _among(market: Market, banks: tuple[str, ...]) -> tuple[Floats, Floats]:
    position = {bank: index for index, bank in enumerate(market.banks)}
    kept = np.array([position[bank] for bank in banks], dtype=np.int64)
    return market.equity[kept], market.network.matrix()[np.ix_(kept, kept)]
