"""How much of an earlier period's volume is in loans that are no longer reported.

A load that stops half-way loses rows and volume together. A market that lends less keeps its rows,
and one that is rewired keeps its volume, so the loss is the lesser of the two.
"""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import fsum

import numpy as np
from pydantic import BaseModel, ConfigDict

from riskgap.intake.rules.decisions import Successors
from riskgap.intake.rules.ledger import Ledger
from riskgap.risk.arrays import Floats, Indices, Mask

SAMPLE_SIZE = 200  # a profile is stored with every period, so it cannot hold all links

Link = tuple[str, str, str]  # lender, borrower, layer


class LoanSample(BaseModel):
    """A period's largest links, which a count of rows would hardly miss."""

    model_config = ConfigDict(frozen=True)

    rows: int
    volume: float
    largest: tuple[tuple[Link, float], ...]
    cutoff: float  # the largest link that is not listed, or 0
    equity: dict[str, float]  # of the banks in those links

    @property
    def banks(self) -> set[str]:
        return {bank for link, _ in self.largest for bank in link[:2]}


def sample_of(ledger: Ledger) -> LoanSample | None:
    if not (volume := float(ledger.amount.sum())):
        return None
    first, amounts = _links(ledger)
    order = np.argsort(-amounts, kind="stable")
    listed = order[:SAMPLE_SIZE]
    largest = tuple(zip(_named(ledger, first[listed]), amounts[listed].tolist(), strict=True))
    banks = {bank for link, _ in largest for bank in link[:2]} & ledger.sheets.keys()
    return LoanSample(
        rows=len(ledger.amount),
        volume=volume,
        largest=largest,
        cutoff=amounts[order[SAMPLE_SIZE:]].max(initial=0),
        equity={bank: ledger.sheets[bank].equity for bank in sorted(banks)},
    )


def unreported_share(before: LoanSample, ledger: Ledger, successors: Successors) -> float:
    expected = _expected(before, ledger, successors)
    if not (listed := fsum(expected.values())):
        return 0.0
    unit = change_of_unit(before, ledger, successors)
    ended = fsum(amount for _, amount in before.largest) - listed
    lost_volume = 1 - float(ledger.amount.sum()) / unit / max(before.volume - ended, listed)
    lost_rows = 1 - len(ledger.amount) / before.rows
    lost_links = _net_volume_gone(expected, before.cutoff, ledger, unit) / listed
    return max(min(lost_volume, max(lost_rows, lost_links)), 0.0)


def _expected(before: LoanSample, ledger: Ledger, successors: Successors) -> dict[Link, float]:
    """The largest links under today's codes, but for those that are known to have ended."""
    stopped = {bank for bank, lent in ledger.lending().items() if not lent}
    expected: dict[Link, float] = defaultdict(float)
    for (old_lender, old_borrower, layer), amount in before.largest:
        lender, borrower = successors[old_lender], successors[old_borrower]
        if amount and lender and borrower and lender != borrower and lender not in stopped:
            expected[lender, borrower, layer] += amount
    return expected


def _net_volume_gone(
    expected: Mapping[Link, float], cutoff: float, ledger: Ledger, unit: float
) -> float:
    """That of the expected links which are gone, less that of new links above the cutoff."""
    first, amounts = _links(ledger)
    kept = _are_among(ledger, first, expected)
    if not (cutoff or kept.any()):
        return 0.0  # every link is new, so only their number tells
    earlier = fsum(expected[link] for link in _named(ledger, first[kept]))
    # New links count at the earlier level of amounts, or a real fall would look like lost links.
    level = float(amounts[kept].sum()) / earlier if earlier else 0
    others = amounts[~kept] / (level or unit)
    return fsum(expected.values()) - earlier - float(others[others > cutoff].sum())


def change_of_unit(before: LoanSample, ledger: Ledger, successors: Successors) -> float:
    """By the median bank's equity, which a new currency moves as it moves the loans."""
    sheets = {bank: ledger.sheets.get(successors[bank] or "") for bank in before.equity}
    pairs = [(sheet.equity, before.equity[bank]) for bank, sheet in sheets.items() if sheet]
    return statistics.median([now / then for now, then in pairs if min(now, then) > 0] or [1])


def _links(ledger: Ledger) -> tuple[Indices, Floats]:
    """Each link's first loan, and its amount. The ledger has a link's loans side by side."""
    ends = np.stack([ledger.lender, ledger.borrower, ledger.layer])
    first = np.flatnonzero(np.diff(ends, prepend=-1).any(axis=0))
    return first, np.add.reduceat(ledger.amount, first)


def _named(ledger: Ledger, loans: Indices) -> Iterator[Link]:
    for loan in loans:
        lender, borrower = ledger.lender[loan], ledger.borrower[loan]
        yield ledger.parties[lender], ledger.parties[borrower], ledger.layers[ledger.layer[loan]]


def _are_among(ledger: Ledger, loans: Indices, links: Mapping[Link, float]) -> Mask:
    lenders, borrowers = (ledger.among({link[end] for link in links}) for end in (0, 1))
    found = lenders[ledger.lender[loans]] & borrowers[ledger.borrower[loans]]
    found[found] = [link in links for link in _named(ledger, loans[found])]
    return found
