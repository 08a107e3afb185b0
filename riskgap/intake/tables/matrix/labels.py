"""What the labels along a matrix stand for: banks, positions, totals and subtotals."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from riskgap.errors import InputError
from riskgap.intake.formats.grid import Column, Grid
from riskgap.intake.sums import LABELLED, UNLABELLED, agrees, rounding_step
from riskgap.intake.tables.cells import plain_text, texts
from riskgap.intake.tables.reading import Reading
from riskgap.intake.words import code_key, is_total, mentions_total
from riskgap.risk.arrays import Floats, Indices

TYPED = ("Parquet", "data frame", "JSON")  # these always have a header
_POSITION = re.compile(r"[VX]?(\d{1,9})|\[,?(\d{1,9}),?\]")


def code_of(cell: str, banks: frozenset[str]) -> str:
    """R puts an X before a heading that starts with a digit."""
    code = code_key(plain_text(cell))
    return code[1:] if code not in banks and re.match(r"x\d", code) and code[1:] in banks else code


def are_positions(labels: Sequence[str]) -> bool:
    """As R and pandas label what has no names: V1, V2, … or 0, 1, …"""
    found = [_POSITION.fullmatch(label) for label in labels]
    numbers = [int(one[1] or one[2]) for one in found if one]
    return len(numbers) == len(labels) and numbers in (
        list(range(len(labels))),
        list(range(1, len(labels) + 1)),
    )


def bank_codes(grid: Grid, labels: Column, known: frozenset[str]) -> pa.Array:
    codes = texts(grid, labels, "bank").to_pylist()
    codes = [code[1:] if code_of(code, known) == code_key(code[1:]) else code for code in codes]
    seen: set[str] = set()
    for index, code in enumerate(codes):
        if code in seen:
            raise InputError(
                f"{grid.source}, row {grid.rows[index]}: the matrix lists bank {code!r} twice on "
                "one side. Remove one, or add them up"
            )
        seen.add(code)
    return pa.array(codes, pa.string())


def no_matrix(grid: Grid, banks: int | None = None) -> InputError:
    shape = (
        ""
        if banks is None
        else f", or it must have a row and a column for each of its {banks:,} banks"
    )
    return InputError(
        f"{grid.source}: found no matrix. Its header must spell banks as the banks file does{shape}"
    )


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
