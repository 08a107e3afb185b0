"""The totals and subtotals along a matrix."""

import numpy as np

from riskgap.intake.formats.grid import Column
from riskgap.intake.sums import LABELLED, UNLABELLED, agrees, rounding_step
from riskgap.intake.tables.matrix.labels import code_of
from riskgap.intake.tables.reading import Reading
from riskgap.intake.words import is_total, mentions_total
from riskgap.risk.arrays import Floats, Indices


def without_margins(reading: Reading, labels: Column, amounts: Floats, what: str) -> Indices:
    """The places of the rows of `amounts` that are no totals. `what` is "row" or "column"."""
    values, kept = np.nan_to_num(amounts), np.ones(len(amounts), dtype=bool)
    step, start = None, 0
    for place, name in enumerate(labels.text.to_pylist()):
        labelled, outermost = mentions_total(name), place in (0, len(kept) - 1)
        if code_of(name, reading.known) in reading.known or not (labelled or outermost):
            continue
        step = rounding_step(values) if step is None else step
        others = np.delete(values, [place, *np.flatnonzero(~kept)], axis=0)
        # A subtotal adds up the rows since the one before it.
        runs = [others, values[start:place]] if labelled else [others]
        slack, given = LABELLED if labelled else UNLABELLED, ~np.isnan(amounts[place])
        fits = values[place].any() and any(
            agrees(values[place], run.sum(axis=0), len(run), step, slack)[given].all()
            for run in runs
        )
        # With no label, it must add up several loans in several columns.
        telling = labelled or (np.count_nonzero(others, axis=0) > 1).sum() > 1
        if (fits and telling) or is_total(name):
            kept[place], start = False, place + 1
        if not fits and not kept[place]:
            message = (
                f"{reading.grid.source}: the {what} {name!r} is skipped, but it is not the sum of "
                f"the other {what}s. Are some missing?"
            )
            reading.find("totals_differ", "warning", message)
    return np.flatnonzero(kept)
