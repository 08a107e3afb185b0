"""`--where`: keeping some rows, by their own cells or by their borrower's sector."""

from collections.abc import Sequence

import numpy as np

from riskgap.intake.formats.grid import Column
from riskgap.intake.tables.cells import plain_text
from riskgap.intake.tables.headers import places_of, refuse_namesakes
from riskgap.intake.tables.periods import parse_period
from riskgap.intake.tables.reading import Reading
from riskgap.intake.words import code_key, whole_code
from riskgap.risk.arrays import Mask


def keep_chosen(reading: Reading) -> dict[str, dict[str, bool]]:
    """Returns, for each column of `--where` that is here, its values and whether each is kept."""
    seen, dropped = {}, []
    for name, values in reading.options.where.items():
        places = places_of(reading.grid.header, name)
        refuse_namesakes(reading.grid.source, reading.grid.header, places)
        for place in places[:1]:
            column = reading.grid.columns[place]
            chosen = chosen_cells(column, values)
            seen[name] = dict(zip(column.distinct, chosen.tolist(), strict=True))
            why = f"{column.header} is not {' or '.join(map(repr, values))}"
            dropped.append((reading.grid.rows[~chosen[column.codes]], why))
    for rows, why in dropped:
        reading.skip(np.isin(reading.grid.rows, rows), why)
    return seen


def skip_non_banks(reading: Reading) -> Mask:
    """Returns the rows that it skipped."""
    if not reading.non_banks:
        return np.zeros(len(reading.grid.rows), dtype=bool)
    borrowers = reading.columns("borrower")[0]
    rows = borrowers.where(lambda cell: code_key(plain_text(cell)) in reading.non_banks)
    reading.skip(rows, "the borrower's sector is not chosen")
    return rows


def chosen_cells(column: Column, values: Sequence[str]) -> Mask:
    """For each distinct cell. A value is matched loosely only if no cell has it exactly."""
    chosen = np.zeros(len(column.distinct), dtype=bool)
    for value in values:
        for form in (str, _loosely, _as_period):
            wanted = form(value)
            if wanted is not None and any(same := [form(c) == wanted for c in column.distinct]):
                chosen |= same
                break
    return chosen


def _loosely(text: str) -> str:
    return whole_code(text).casefold()


def _as_period(text: str) -> str | None:
    try:
        return str(parse_period(text))
    except ValueError:
        return None
