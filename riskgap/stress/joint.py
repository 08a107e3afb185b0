"""One run: who fails in which round and because of whom, and what each bank loses."""

import numpy as np

from riskgap.risk.arrays import Floats, Indices, Mask
from riskgap.risk.market import Market
from riskgap.stress.clearing import Clearing
from riskgap.stress.contagion import SURVIVES, Contagion, equity_to_lose, shares_lost
from riskgap.stress.debtrank import Distress
from riskgap.stress.results import BankLoss, Cause, JointResult, LossSource

MOST_SOURCES = 5


def joint(market: Market, model: Contagion, named: Mask, direct: Floats) -> JointResult:
    spread = model.spread(named[:, None])
    loss, rounds, passed = spread.loss[:, 0], spread.round[:, 0], spread.passed[:, 0]
    failed, equity = rounds != SURVIVES, equity_to_lose(model)
    shares = shares_lost(model, spread)[:, 0]
    debtrank = None
    if isinstance(model, Distress):
        debtrank = float(model.debtranks(named[:, None], spread)[0])
        direct = model.first_distress(named[:, None])[:, 0] * equity
    else:
        shares[named] = 1
    banks = [
        BankLoss(
            bank=bank,
            equity=model.equity[n],
            failed=failed[n],
            round=rounds[n] if failed[n] else None,
            cause=_cause(rounds[n], named[n], model.equity[n]),
            direct_loss=direct[n],
            loss=loss[n],
            vulnerability_index=100 * shares[n],
            because_of=_sources(market, model, n, rounds, passed),
        )
        for n, bank in enumerate(market.banks)
    ]
    if isinstance(model, Clearing):
        for entry, owed, unpaid in zip(banks, model.owed.tolist(), passed.tolist(), strict=True):
            entry.owed, entry.paid = owed, owed * (1 - unpaid)
    others = np.flatnonzero(failed & ~named)
    total_loss = np.minimum(loss, equity)[~named].sum()
    share = total_loss / (equity[~named].sum() or 1)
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


def _cause(failed_in: int, named: bool, equity: float) -> Cause | None:
    if failed_in == SURVIVES:
        return None
    if failed_in:
        return "contagion"
    return "named" if named else "insolvent" if equity < 0 else "shock"


def _sources(
    market: Market, model: Contagion, bank: int, rounds: Indices, passed: Floats
) -> list[LossSource]:
    """Who cost the bank most. Where only failures cost, a later one is no cause of its own."""
    if rounds[bank] == 0:
        return []
    row = slice(model.hits.indptr[bank], model.hits.indptr[bank + 1])
    others = model.hits.indices[row]
    losses = model.hits.data[row] * passed[others]
    if rounds[bank] != SURVIVES and not isinstance(model, Distress):
        losses = losses * (rounds[others] < rounds[bank])
    return [
        LossSource(bank=market.banks[others[place]], loss=losses[place])
        for place in np.argsort(-losses, kind="stable")[:MOST_SOURCES]
        if losses[place] > 0
    ]
