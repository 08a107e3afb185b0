"""One run: who fails in which round and because of whom, and what each bank loses."""

import numpy as np

from riskgap.risk.arrays import Floats, Indices, Mask
from riskgap.risk.market import Market
from riskgap.stress.clearing import Clearing
from riskgap.stress.contagion import STANDING, Contagion
from riskgap.stress.debtrank import Distress
from riskgap.stress.results import BankLoss, JointResult, Source

MOST_SOURCES = 5


def joint(market: Market, model: Contagion, named: Mask, direct: Floats) -> JointResult:
    spread = model.spread(named[:, None])
    loss, rounds, passed = spread.loss[:, 0], spread.round[:, 0], spread.passed[:, 0]
    failed, lost = rounds != STANDING, np.minimum(loss, market.equity)
    debtrank = None
    if isinstance(model, Distress):
        debtrank = float(model.debtranks(named[:, None], spread)[0])
        direct = model.first_distress(named[:, None])[:, 0] * market.equity
    else:
        lost[named] = market.equity[named]
    banks = [
        BankLoss(
            bank=bank,
            equity=market.equity[n],
            failed=failed[n],
            round=rounds[n] if failed[n] else None,
            cause=None
            if not failed[n]
            else ("contagion" if rounds[n] else "named" if named[n] else "shock"),
            direct_loss=direct[n],
            loss=loss[n],
            vulnerability_index=100 * (lost[n] / market.equity[n]),
            because_of=_sources(market, model, n, rounds, passed),
        )
        for n, bank in enumerate(market.banks)
    ]
    if isinstance(model, Clearing):
        for entry, owed, unpaid in zip(banks, model.owed.tolist(), passed.tolist(), strict=True):
            entry.owed, entry.paid = owed, owed * (1 - unpaid)
    others = np.flatnonzero(failed & ~named)
    total_loss = lost[~named].sum()
    share = total_loss / (market.equity[~named].sum() or 1)
    return JointResult(
        failures=len(others),
        failed_banks=[market.banks[n] for n in others[np.argsort(rounds[others], kind="stable")]],
        rounds=max(rounds.max(), 0),
        total_loss=total_loss,
        share_of_equity_lost=share,
        contagion_index=100 * share,
        debtrank=debtrank,
        banks=banks,
    )


def _sources(
    market: Market, model: Contagion, bank: int, rounds: Indices, passed: Floats
) -> list[Source]:
    """Who cost the bank most. Where only failures cost, a later one is no cause of its own."""
    if rounds[bank] == 0:
        return []
    row = slice(model.hits.indptr[bank], model.hits.indptr[bank + 1])
    others = model.hits.indices[row]
    losses = model.hits.data[row] * passed[others]
    if rounds[bank] != STANDING and not isinstance(model, Distress):
        losses = losses * (rounds[others] < rounds[bank])
    return [
        Source(bank=market.banks[others[place]], loss=losses[place])
        for place in np.argsort(-losses, kind="stable")[:MOST_SOURCES]
        if losses[place] > 0
    ]
