"""`--long`: a table with a row for each item, turned into one with a column for each."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.formats.grid import Column, combined_codes
from riskgap.intake.tables.headers import KEYS, NUMERIC, Layout, Match
from riskgap.intake.tables.reading import Reading
from riskgap.intake.words import flag, listed, whole_code
from riskgap.risk.arrays import Indices, Mask


def keep_wanted_items(reading: Reading, layout: Layout, item: int) -> dict[str, list[str]]:
    """Skip the rows of other items. Returns the items of each figure."""
    grid, column = reading.grid, reading.grid.columns[item]
    items = list(dict.fromkeys(map(whole_code, column.distinct)))
    limits.enforce(grid.source, len(items), limits.MOST_ROWS // 100, "items")
    read = {n for field, match in reading.found.items() if field != "period" for n in match.places}
    others = [name if place in read else "" for place, name in enumerate(grid.header)]
    header = [*others, *items]
    found = layout.locate(f"{grid.source}, among the items of {column.header!r}", header)
    wanted = {
        field: [header[place] for place in match.places]
        for field, match in found.items()
        if field in NUMERIC and match.places[0] >= len(others)
    }
    names = {name for names in wanted.values() for name in names}
    unread = [name for name in items if name not in names]
    reading.skip(~rows_of(column, names), f"items {listed(unread)}")
    for field in wanted:
        reading.found[field] = Match((), found[field].by)
    return wanted


def widen(reading: Reading, item: int, value: int, wanted: dict[str, list[str]]) -> None:
    """Each row of the result has the number of its first item's row."""
    grid, items, values = reading.grid, reading.grid.columns[item], reading.grid.columns[value]
    size = len(grid.rows)
    owner = combined_codes(reading.columns("period", *KEYS[reading.kind], "layer"), size)
    slot = owner * len(items.distinct) + items.codes
    turn = _occurrence(slot)
    if reading.kind != "exposures" and turn.any():
        _refuse_conflict(reading, items, values, slot)
        turn[:] = 0
    # A loan's item that is listed again begins another loan, as a repeated row would.
    _, firsts, row = np.unique(turn * size + owner, return_index=True, return_inverse=True)
    kept = [place for place in range(len(grid.columns)) if place not in (item, value)]
    columns = [grid.columns[place].take(firsts) for place in kept]
    found = {
        field: Match(tuple(map(kept.index, match.places)), match.by)
        for field, match in reading.found.items()
    }
    for field, names in wanted.items():
        found[field] = Match(tuple(range(len(columns), len(columns) + len(names))), found[field].by)
        for name in names:
            places, own = np.full(len(firsts), -1), rows_of(items, [name])
            places[row[own]] = np.flatnonzero(own)
            columns.append(replace(values.take(places), header=name))
    reading.grid, reading.found = replace(grid, columns=columns, rows=grid.rows[firsts]), found
    reading.account.notes.append(f"{items.header!r} names the figures in {values.header!r}")


def rows_of(items: Column, names: Collection[str]) -> Mask:
    return items.where(lambda cell: whole_code(cell) in names)


def _occurrence(slot: Indices) -> Indices:
    """How many rows before each have the same slot."""
    order = np.argsort(slot, kind="stable")
    turn = np.empty_like(order)
    turn[order] = np.arange(len(slot)) - np.searchsorted(slot[order], slot[order])
    return turn


def _refuse_conflict(reading: Reading, items: Column, values: Column, slot: Indices) -> None:
    _, firsts, same = np.unique(slot, return_index=True, return_inverse=True)
    if (differs := values.codes != values.codes[firsts[same]]).any():
        grid, later = reading.grid, int(differs.argmax())
        first = int(firsts[same[later]])
        apart = [c for c in reading.unread if c is not values and c.cell(first) != c.cell(later)]
        way_out = "Remove one"
        if apart:
            column = min(apart, key=lambda column: len(column.distinct))
            way_out = f"Choose with {flag('where', column.header, column.cell(first))}"
        raise InputError(
            f"{grid.source}, rows {grid.rows[first]} and {grid.rows[later]}: two figures for item "
            f"{items.cell(later)!r} of bank {reading.keys[0].cell(later)!r}. {way_out}"
        )
