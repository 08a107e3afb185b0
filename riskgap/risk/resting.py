"""The limit of DebtRank2, where loops that return almost exactly their loss make rounds slow.

Among the banks that a loss reaches, `h = min(1, first + Λᵀh)` has one solution.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from riskgap.risk.arrays import Floats, Mask

ROUNDING = 1e-13
MOST_INVERTED = 5_000  # banks; the inverse then takes 200 MB


class RestingLosses:
    """One slow loop holds up many runs alike, so each starts from the survivors of the last."""

    def __init__(self, leverage: sparse.csr_array) -> None:
        """A row holds a lender's loans over its equity."""
        self._leverage = leverage
        self._survivors = self._inverted = np.zeros(leverage.shape[0], dtype=bool)
        self._inverse: Floats | None = None

    def of(self, first: Floats, so_far: Floats) -> Floats:
        """Each has a column for each run. `so_far` is the loss after any round."""
        reached, failed = so_far > 0, so_far >= 1
        while (further := ~reached & (self._leverage @ reached.astype(float) > 0)).any():
            reached |= further
        runs = zip(first.T, reached.T, (reached & ~failed).T, strict=True)
        return np.column_stack([self._at_rest(*run) for run in runs])

    def _at_rest(self, first: Floats, reached: Mask, doubtful: Mask) -> Floats:
        """Assume that banks fail, release those that then would not, solve for these, and repeat.

        Every guess gives an upper bound, if the loops among its survivors die out. Those among an
        earlier run's do.
        """
        guess = self._survivors & doubtful
        loss, standing = self._solved(first, reached, guess), np.zeros_like(reached)
        while True:
            released = standing | (doubtful & (first + self._leverage @ loss < 1 - ROUNDING))
            if (released == guess).all():
                self._survivors = released
                return np.clip(loss, 0, 1)
            guess = standing = released
            loss = self._solved(first, reached, standing)

    def _solved(self, first: Floats, reached: Mask, standing: Mask) -> Floats:
        """The losses if all the other reached banks fail."""
        leverage, loss = self._leverage, (reached & ~standing).astype(float)
        if not standing.any():
            return loss
        if self._survivors.any() and (quick := self._by_inverse(first, loss, standing)) is not None:
            return quick
        system = sparse.eye_array(standing.sum()) - leverage[standing][:, standing]
        loss[standing] = spsolve(system.tocsc(), (first + leverage @ loss)[standing])
        return loss

    def _by_inverse(self, first: Floats, of_others: Floats, standing: Mask) -> Floats | None:
        """By one inverse for all who have stood so far. None unless the answer checks out."""
        with suppress(np.linalg.LinAlgError):
            if (standing & ~self._inverted).any():
                self._inverted, self._inverse = standing | self._inverted, None
                if (size := self._inverted.sum()) <= MOST_INVERTED:
                    among = self._leverage[self._inverted][:, self._inverted].toarray()
                    self._inverse = np.linalg.inv(np.eye(size) - among)
            if self._inverse is None:
                return None
            loss, free = of_others.copy(), standing[self._inverted]
            towards_fixed = self._inverse[:, ~free]
            for _ in range(4):  # the later passes mend the rounding of the first
                missing = (first + self._leverage @ loss - loss) * standing
                if (np.abs(missing) <= 1e-14 * loss).all():
                    return loss
                step = self._inverse @ missing[self._inverted]
                step -= towards_fixed @ np.linalg.solve(towards_fixed[~free], step[~free])
                loss[standing] += step[free]
        return None
