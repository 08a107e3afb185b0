"""A layer that is the sum of other layers, and would count every loan twice."""

import re
from collections.abc import Collection
from itertools import product

import numpy as np

from riskgap.intake.policy import Policy
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.sums import LABELLED, UNLABELLED, agrees, rounding_step, sums_by
from riskgap.intake.words import code_key, is_total, listed, mentions_total, words_of
from riskgap.risk.arrays import Floats, Indices, Mask

MOST_SEARCHED = 10  # layers among which every subset is tried
MOST_SUSPECTS, SAMPLE = 12, 64
LEAST_PAIRS = 3  # for a layer with no label
_OF_WHICH = re.compile(
    r"\b(of which|o w|thereof|davon|darunter|dont|di cui|de los cuales|waarvan)\b"
)
_REAL_LAYER = re.compile(
    r"short|long|medium|term|overnight|secured|repo|loan|deposit|bond|deriv|swap|securit|equity|"
    r"other|kurz|lang|mittel|court|moyen|corto|largo|\d ?(d|w|m|y|day|week|month|year)"
)


def drop_total_layers(ledger: Ledger, policy: Policy, damaged: Collection[str]) -> None:
    """`damaged` lenders have lost a bad row, so their sums prove nothing."""
    if len(ledger.layers) < 2 or policy.total_rows == "keep":
        return
    layers = _Layers(ledger, damaged)
    volumes = np.bincount(ledger.layer, ledger.amount, len(ledger.layers))
    largest = np.argsort(-volumes, kind="stable").tolist()
    labelled = [layer for layer in largest if is_total(ledger.layers[layer])]
    for layer in dict.fromkeys(labelled + largest[:MOST_SUSPECTS]):
        layers.examine(layer, policy)
    ledger.drop(layers.dropped)
    left = np.unique(ledger.layer)
    parts = [layer for layer in left if _OF_WHICH.search(words_of(ledger.layers[layer]))]
    if names := listed([ledger.layers[layer] for layer in parts]):
        if policy.total_rows != "exclude":
            message = f"the layers {names} seem to be part of others. {_WAYS_OUT}"
            ledger.find("total_layer", "refused", message, len(parts))
        ledger.drop(np.isin(ledger.layer, parts))
        ledger.find("total_layer", "treated", f"left out {names}, as part of others", len(parts))
    ledger.reported_volume = ledger.volume()


class _Layers:
    def __init__(self, ledger: Ledger, damaged: Collection[str]) -> None:
        self.ledger, self.dropped = ledger, np.zeros(len(ledger.amount), dtype=bool)
        links, self.pair = np.unique(
            ledger.lender * len(ledger.parties) + ledger.borrower, return_inverse=True
        )
        self.lender, self.step = links // len(ledger.parties), rounding_step(ledger.amount[:10_000])
        self.sound = np.array([code_key(p) not in damaged for p in ledger.parties])[self.lender]

    def examine(self, layer: int, policy: Policy) -> None:
        ledger, name = self.ledger, self.ledger.layers[layer]
        own = ledger.layer == layer
        others = ~own & ~self.dropped & (ledger.amount > 0)
        total, labelled = self._by_pair(own), is_total(name)
        shared = (total > 0) & (self._by_pair(others) > 0)
        if not (shared & self.sound).any():
            return None
        for parts in self._candidates(total, shared & self.sound, others, labelled):
            rows = others & np.isin(ledger.layer, parts)
            added, count = self._by_pair(rows), np.bincount(self.pair[rows], minlength=len(total))
            tested = self.sound & (total > 0) & (added > 0 if labelled else True)
            tested |= self.sound & (added > 0) & (not labelled)
            close = np.abs(total - added)[tested].sum() <= 5 * UNLABELLED * total[tested].sum()
            if not agrees(total, added, count, self.step, LABELLED)[tested].all():
                continue
            if labelled or (close and (count > 1).sum() >= LEAST_PAIRS):
                sure = labelled or not name or mentions_total(name) or not self._fixed(rows, total)
                return self._treat(name, own & (added > 0)[self.pair], parts, sure, policy)
        if labelled and policy.total_rows == "exclude":
            return self._treat(
                name, own & shared[self.pair], np.unique(ledger.layer[others]), True, policy
            )
        if labelled:
            message = (
                f"the layer {name!r} is named as a total, but is not the sum of the other layers. "
                f"{_WAYS_OUT}"
            )
            ledger.find("total_layer", "refused", message, int(own.sum()))
        return None

    def _by_pair(self, rows: Mask) -> Floats:
        return sums_by(self.pair[rows], self.ledger.amount[rows], len(self.lender))

    def _candidates(
        self, total: Floats, shared: Mask, others: Mask, labelled: bool
    ) -> list[Indices]:
        """The sets of layers that add up to the total on a sample of pairs, largest first."""
        ledger, sample = self.ledger, np.flatnonzero(shared)[:SAMPLE]
        rows = others & np.isin(self.pair, sample)
        present, column = np.unique(ledger.layer[rows], return_inverse=True)
        amounts = np.zeros((len(sample), len(present)))
        np.add.at(amounts, (np.searchsorted(sample, self.pair[rows]), column), ledger.amount[rows])
        subsets = np.ones((1, len(present)), dtype=bool)
        if len(present) <= MOST_SEARCHED:
            subsets = np.array(list(product([True, False], repeat=len(present)))[:-1])
        sums, counts = subsets @ amounts.T, subsets.astype(int) @ (amounts > 0).T
        fit = agrees(total[sample], sums, counts, self.step, LABELLED).min(axis=1)
        found = [present[subset] for subset in subsets[fit & (subsets.sum(axis=1) > 1 - labelled)]]
        everything = [np.unique(ledger.layer[others])] if fit[0] else []
        return everything + sorted(found, key=len, reverse=True)[:3]

    def _fixed(self, parts: Mask, total: Floats) -> bool:
        """Whether each part is one share of every pair, as when a model splits loans 20:30:50."""
        ledger = self.ledger
        for layer in np.unique(ledger.layer[parts]):
            part = self._by_pair(parts & (ledger.layer == layer))
            share = part.sum() / total.sum()
            rounding = self.step * (1 + share) / 2
            if (np.abs(part - share * total) > rounding + 0.01 * share * total).any():
                return False
        return True

    def _treat(self, name: str, rows: Mask, parts: Indices, sure: bool, policy: Policy) -> None:
        ledger, count = self.ledger, int(rows.sum())
        what = f"the layer {name!r}" if name else "the rows with no layer"
        names = listed([ledger.layers[part] for part in parts])
        if sure or policy.total_rows == "exclude":
            self.dropped |= rows
            ledger.find(
                "total_layer", "treated", f"left out {what}, as the total of {names}", count
            )
            return
        severity = "note" if _REAL_LAYER.search(name.casefold()) else "refused"
        message = f"{what} equals the sum of {names} for every pair. {_WAYS_OUT}"
        ledger.find("total_layer", severity, message, count)  # type: ignore[arg-type]


_WAYS_OUT = (
    'If it is a total, leave it out with total_rows = "exclude" (--set total_rows=exclude); '
    'if it adds to the others, say so with total_rows = "keep"'
)
