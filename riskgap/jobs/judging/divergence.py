"""Whether a market is drifting away from its benchmark."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise

NOISE = 0.005  # a rise in the gap ratio that the search's own variation could explain

# A period's gap ratio under each set of settings, from the first solve with them, oldest first.
Ratios = Mapping[Hashable, float]


def divergence(periods: Sequence[Ratios]) -> tuple[float | None, int | None]:
    """The last period's change in gap ratio, and for how many periods in a row it has risen.

    `periods` are the complete ones, in order. Two are compared only under settings that both
    were solved with, and by first solves, so that neither a change of settings nor a better
    solve of the same data looks like a change in the market.
    """
    changes = [
        next((after[key] - before[key] for key in after if key in before), None)
        for before, after in pairwise(periods)
    ]
    if not changes or changes[-1] is None:
        return None, None
    rising = 0
    while rising < len(changes) and (changes[-1 - rising] or 0) > NOISE:
        rising += 1
    return changes[-1], rising
