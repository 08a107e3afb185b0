"""What the listed loans leave of the totals in scope, cut to what a network can have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from math import fsum

import numpy as np

from riskgap.benchmark.limits import MOST_BANKS
from riskgap.intake.estimation.record import Remainders
from riskgap.intake.estimation.room import even_spread
from riskgap.intake.estimation.unlisted import Unlisted
from riskgap.intake.findings import MATTERS
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import Quality
from riskgap.intake.rules.estimate import refuse_too_many
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.rules.scope import keep_largest, largest_banks
from riskgap.intake.rules.threshold.misfits import Misfits
from riskgap.intake.rules.threshold.outsiders import Outsiders
from riskgap.intake.sums import sums_by
from riskgap.risk.arrays import Floats, Mask
from riskgap.risk.network import Network

DUST = 1e-7  # of a total: a remainder this small is the rounding of the figures
LENDING, BORROWING = 0, 1  # the rows of an array by side and bank


@dataclass(frozen=True)
class EvenSpread:
    """The remainders, spread evenly. It says how much of them lies among any of the banks."""

    banks: list[str]
    loans: Floats
    whole_volume: float  # also of the banks that are too small to be among `banks`

    def among(self, banks: Sequence[str]) -> Remainders:
        position = {bank: index for index, bank in enumerate(self.banks)}
        places = [position[bank] for bank in banks]
        loans = self.loans[np.ix_(places, places)]
        return Remainders(lending=loans.sum(axis=0).tolist(), borrowing=loans.sum(axis=1).tolist())

    def volume(self, ledger: Ledger) -> float:
        """Of the ledger's listed loans, and of the unlisted ones among its banks."""
        whole = len(ledger.sheets) > len(self.banks)
        unlisted = self.whole_volume if whole else sum(self.among(sorted(ledger.sheets)).lending)
        return float(ledger.amount.sum()) + unlisted


def spread_remainders(ledger: Ledger, outsiders: Outsiders, policy: Policy) -> EvenSpread:
    """Every total that does not fit gets a finding. Call it on the groups, before `top`."""
    banks = sorted(ledger.sheets)
    totals, left = _left_of_totals(ledger, outsiders, banks)
    perhaps_outside = outsiders.perhaps_to_banks(banks, left[LENDING])
    shares = np.ones(2)
    if len(banks) > MOST_BANKS:  # too many for a matrix: the largest keep their share of each side
        kept = np.isin(banks, largest_banks(ledger, MOST_BANKS))
        shares = np.array([side[kept].sum() / side.sum() if side.any() else 1 for side in left])
        banks, totals = list(compress(banks, kept)), totals[:, kept]
        left = left[:, kept] * shares[::-1, None]
        perhaps_outside = perhaps_outside[kept] * shares[BORROWING]

    cap = policy.largest_unlisted(np.array([ledger.sheets[bank].equity for bank in banks]))
    unlisted = Unlisted(_listed_among(ledger, banks), cap, *left)
    crowded = left > _room(unlisted)
    cut = _excess(unlisted, perhaps_outside, crowded)
    lending, borrowing = left - cut
    loans = even_spread(replace(unlisted, lending=lending, borrowing=borrowing))
    unplaced = left - cut - [loans.sum(axis=0), loans.sum(axis=1)]
    misfits = Misfits(ledger, banks, totals)
    misfits.without_counterpart(cut * ~crowded)
    unplaced += cut * crowded
    misfits.beyond_room(unplaced, crowded, policy.threshold_in_words)
    if (unplaced * crowded)[BORROWING].sum() > MATTERS * ledger.reported_volume:
        outsiders.doubt_clients(ledger)
    return EvenSpread(banks, loans, loans.sum() / (shares.prod() or 1))


def scope_with_remainders(ledger: Ledger, outsiders: Outsiders, policy: Policy) -> Quality:
    """Applies `top`. Totals include the banks that it leaves out, so their part is taken off."""
    top = policy.top
    refuse_too_many(ledger, min(len(ledger.sheets), top or len(ledger.sheets)))
    spread = spread_remainders(ledger, outsiders, policy)
    assets, lending = keep_largest(ledger, top, spread.volume) if top else (None, None)
    remainders = spread.among(sorted(ledger.sheets))
    if not (unlisted := fsum(remainders.lending)):
        if ledger.totals_only:
            message = "the interbank totals leave no loans to estimate"
            ledger.find("no_exposures", "refused", message, 1)
        return Quality(asset_coverage=assets, lending_coverage=lending)
    share = unlisted / (unlisted + float(ledger.amount.sum()))
    message = (
        f"{share:.1%} of the volume is estimated from the totals, as loans under "
        f"{policy.threshold_in_words}"
    )
    if ledger.totals_only:
        message += ". No loan is listed: are the returns still to come?"
    ledger.find("estimated", "warning" if ledger.totals_only else "note", message, 1, unlisted)
    return Quality(
        estimated=True,
        links="partly_estimated",
        asset_coverage=assets,
        lending_coverage=lending,
        estimated_volume_share=share,
        remainders=remainders,
    )


def _left_of_totals(
    ledger: Ledger, outsiders: Outsiders, banks: list[str]
) -> tuple[Floats, Floats]:
    """The totals, and what the listed loans leave of them. They become the reported volume."""
    sheets = (ledger.sheets[bank] for bank in banks)
    totals = np.array([(s.interbank_assets, s.interbank_liabilities) for s in sheets], float).T
    position, ends = np.cumsum(ledger.among(ledger.sheets)) - 1, (ledger.lender, ledger.borrower)
    outside = np.array(outsiders.with_banks(banks))
    listed = outside + [sums_by(position[end], ledger.amount, len(banks)) for end in ends]
    ledger.reported_volume = float(np.fmax(totals, listed)[LENDING].sum())
    left = np.nan_to_num(totals - listed)
    misfits = Misfits(ledger, banks, totals)
    misfits.missing()
    misfits.below_listed(np.maximum(-left, 0))
    misfits.listed_outside(outside)
    return totals, np.where(left > DUST * totals, left, 0)


def _listed_among(ledger: Ledger, banks: list[str]) -> Floats:
    known = ledger.among(set(banks))
    inside, position = known[ledger.lender] & known[ledger.borrower], np.cumsum(known) - 1
    ends = position[ledger.borrower[inside]], position[ledger.lender[inside]]
    return Network.from_links(len(banks), *ends, ledger.amount[inside]).matrix()


def _room(unlisted: Unlisted) -> Floats:
    """By side and bank, if every unlisted pair had a loan at the cap."""
    most = (unlisted.listed == 0) * unlisted.cap
    np.fill_diagonal(most, 0)
    return np.array([most.sum(axis=0), most.sum(axis=1)])


def _excess(unlisted: Unlisted, perhaps_outside: Floats, crowded: Mask) -> Floats:
    """By side and bank, what to cut so that all lending equals all borrowing.

    The banks in whose figures there is a sign of the excess bear it first.
    """
    left = np.array([unlisted.lending, unlisted.borrowing])
    side = int(left.sum(axis=1).argmax())
    excess, own = left[side].sum() - left[1 - side].sum(), left[side]
    most = np.minimum(np.minimum.outer(unlisted.borrowing, unlisted.lending), unlisted.cap)
    with_no_taker = np.maximum(own - (most * unlisted.pairs).sum(axis=side), 0)
    cut = np.zeros_like(left)
    for suspect in (perhaps_outside * (side == LENDING), own * crowded[side], with_no_taker, own):
        more = np.maximum(suspect - cut[side], 0)
        if more.any():
            cut[side] += more * np.clip((excess - cut[side].sum()) / more.sum(), 0, 1)
    return np.where(left - cut <= DUST * left, left, cut)
