"""One run for each bank, in which it alone fails: the contagion and vulnerability indices."""

from collections.abc import Iterator

import numpy as np

from riskgap.risk.arrays import Floats, Indices, Mask
from riskgap.risk.market import Market
from riskgap.stress.cascade import Cascade
from riskgap.stress.contagion import SURVIVES, Contagion, Spread, equity_to_lose, shares_lost
from riskgap.stress.debtrank import Distress
from riskgap.stress.results import BankAlone, EachAloneResult
from riskgap.stress.scenario import SETTINGS

BATCH = 128  # runs side by side; all at once would not fit in memory for the largest markets
MOST_LISTED = 20  # banks in each bank's two lists


def each_alone(market: Market, model: Contagion) -> EachAloneResult:
    size, equity = market.size, equity_to_lose(model)
    caused, suffered, debtranks = np.zeros(size), np.zeros(size), np.zeros(size)
    rounds = np.empty((size, size), dtype=np.int16 if size < 2**15 else np.int32)
    for first, named, spread in single_runs(market, model):
        lost, rounds[:, first] = _of_others(model, named, spread)
        caused[first] = lost.sum(axis=0)
        suffered += np.where(named, 0, shares_lost(model, spread)).sum(axis=1)
        if isinstance(model, Distress):
            debtranks[first] = model.debtranks(named, spread)
    failed, ranked = rounds != SURVIVES, isinstance(model, Distress)
    failures, times_failed = failed.sum(axis=0), failed.sum(axis=1)
    others_equity = equity.sum() - equity
    shares = caused / np.where(others_equity > 0, others_equity, 1)
    banks = [
        BankAlone(
            bank=bank,
            failures=failures[n],
            contagion_index=100 * shares[n],
            vulnerability_index=100 * suffered[n] / max(size - 1, 1),
            rounds=max(rounds[:, n].max(), 0) if failures[n] else 0,
            loss_caused=caused[n],
            times_failed=times_failed[n],
            brings_down=_soonest(market, rounds[:, n]) if failures[n] else [],
            felled_by=_soonest(market, rounds[n]) if times_failed[n] else [],
            debtrank=debtranks[n] if ranked else None,
        )
        for n, bank in enumerate(market.banks)
    ]
    worst = int(caused.argmax())
    return EachAloneResult(
        failures=failures.sum(),
        failed_banks=[market.banks[n] for n in np.flatnonzero(times_failed)],
        worst_bank=market.banks[worst],
        total_loss=caused[worst],
        share_of_equity_lost=shares[worst],
        debtrank=debtranks.sum() if ranked else None,
        banks=banks,
    )


def default_cascades(market: Market, equity: Floats | None = None) -> tuple[int, float]:
    """`summed_over_runs` of the cascade at its default settings: what cross-checks go by."""
    model = Cascade(market, np.zeros(market.size), **SETTINGS["cascade"])
    return summed_over_runs(market, model, equity)


def summed_over_runs(
    market: Market, model: Contagion, equity: Floats | None = None
) -> tuple[int, float]:
    """The other banks' failures, and their losses capped at their own equity and at `equity`."""
    failures, loss = 0, 0.0
    for _, named, spread in single_runs(market, model):
        lost, rounds = _of_others(model, named, spread)
        failures += int((rounds != SURVIVES).sum())
        loss += float((lost if equity is None else lost.clip(max=equity[:, None])).sum())
    return failures, loss


def single_runs(market: Market, model: Contagion) -> Iterator[tuple[Indices, Mask, Spread]]:
    """In batches: the banks that fail first, the same as a mask, and what follows."""
    banks = np.arange(market.size)
    for start in range(0, market.size, BATCH):
        first = banks[start : start + BATCH]
        named = banks[:, None] == first
        yield first, named, model.spread(named)


def _of_others(model: Contagion, named: Mask, spread: Spread) -> tuple[Floats, Indices]:
    lost = np.minimum(spread.loss, equity_to_lose(model)[:, None])
    return np.where(named, 0, lost), np.where(named, SURVIVES, spread.round)


def _soonest(market: Market, rounds: np.ndarray) -> list[str]:
    banks = np.flatnonzero(rounds != SURVIVES)
    return [market.banks[n] for n in banks[np.argsort(rounds[banks], kind="stable")[:MOST_LISTED]]]
