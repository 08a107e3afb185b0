"""Whether a figure is the sum of others, allowing for the rounding of each."""

import numpy as np
from numpy.typing import ArrayLike

from riskgap.risk.arrays import Floats, Indices, Mask

# How far rounding may explain a difference, as a share of the total. Among small whole numbers
# it would explain anything, so a figure that is not labelled as a total gets little.
UNLABELLED, LABELLED = 0.002, 0.2


def rounding_step(values: Floats) -> float:
    """The last decimal place that the figures use, or 0 if they are not rounded."""
    values = values[np.isfinite(values)]
    for places in range(5):
        scaled = values * 10**places
        if (np.abs(scaled - np.rint(scaled)) <= 1e-6).all():
            return 10.0**-places
    return 0.0


def agrees(
    total: ArrayLike, added: ArrayLike, parts: ArrayLike, step: ArrayLike, slack: ArrayLike
) -> Mask:
    size = np.abs(total)
    rounding = np.minimum(np.multiply(step, np.add(parts, 1)) / 2, np.multiply(slack, size))
    return np.abs(np.subtract(total, added)) <= rounding + 1e-7 * size


def is_telling(value: float) -> bool:
    """A round figure may equal a sum by chance. One with three significant digits hardly does."""
    return len(f"{abs(value):.8e}".partition("e")[0].replace(".", "").rstrip("0")) >= 3


def sums_by(group: Indices, values: ArrayLike, size: int = 0) -> Floats:
    return np.bincount(group, np.asarray(values, dtype=float), size).astype(float, copy=False)
