"""What is known of the loans that are not listed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskgap.risk.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Unlisted:
    listed: Floats  # `L[borrower, lender]` of the listed loans, with layers added up
    cap: Floats  # by lender: a loan this large would be listed
    lending: Floats  # by bank, what its listed loans leave of its totals
    borrowing: Floats

    @cached_property
    def pairs(self) -> Mask:
        """Those that may have an unlisted loan."""
        pairs = (self.listed == 0) & (self.borrowing > 0)[:, None] & (self.lending > 0)
        np.fill_diagonal(pairs, False)
        return pairs
