"""A user's file of losses by bank, in any format that reports can have."""

import math
from collections.abc import Collection, Sequence
from pathlib import Path

from riskgap.errors import InputError
from riskgap.intake.formats.grid import Column, Grid
from riskgap.intake.tables.amounts import read_numbers
from riskgap.intake.tables.cells import texts
from riskgap.intake.tables.headers import SYNONYMS, key, unit_of
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.intake.tables.single import read_grid, without_last_total

# Our own name for each column comes first, and wins over the others.
_NAMES = {
    "bank": ["bank", *SYNONYMS["bank"].split(",")],
    "loss": ["loss", "losses", "loss amount", "amount"],
}


def read_losses(
    path: Path, banks: Collection[str], options: ReadOptions, sheet: str | None = None
) -> dict[str, float]:
    """Amounts in the unit of equity. `options` give the encoding and the decimal mark."""
    grid = _grid(path, banks, options, sheet)
    named, amounts = (_column(grid, field) for field in _NAMES)
    if not len(grid.rows):
        raise InputError(f"{grid.source}: no rows")
    if any(sign in unit_of(amounts.header) + amounts.header for sign in ("%", "percent", "share")):
        raise InputError(f"{grid.source}, column {amounts.header!r}: give amounts, not shares")
    (values,) = read_numbers(grid, [amounts], options.decimal)
    losses: dict[str, float] = {}
    for row, bank in enumerate(texts(grid, named, "bank").to_pylist()):
        if bank not in banks:
            raise grid.fault(named, row, "is no bank of the market")
        if bank in losses:
            raise grid.fault(named, row, "is listed twice")
        if math.isnan(values[row]):
            raise grid.fault(amounts, row, "gives no loss; write 0 for none")
        if values[row] < 0:
            raise grid.fault(amounts, row, "is negative; write a loss as a positive amount")
        losses[bank] = float(values[row])
    return losses


def _grid(path: Path, banks: Collection[str], options: ReadOptions, sheet: str | None) -> Grid:
    grid = read_grid(path, _score, options.encoding, sheet, "--losses-sheet")
    return without_last_total(grid, set(banks))


def _places(header: Sequence[str], field: str) -> list[int]:
    keys = [key(name.partition("(")[0].partition("[")[0]) for name in header]
    own, *others = map(key, _NAMES[field])
    return [n for n, name in enumerate(keys) if name == own] or [
        n for n, name in enumerate(keys) if name in others
    ]


def _score(header: Sequence[str]) -> float:
    found = sum(bool(_places(header, field)) for field in _NAMES)
    return found / len(_NAMES) + 1e-5 * min(sum(map(bool, header)), 50)


def _column(grid: Grid, field: str) -> Column:
    header = [column.header for column in grid.columns]
    places = _places(header, field)
    if len(places) > 1:
        names = " and ".join(repr(header[place]) for place in places)
        raise InputError(f"{grid.source}: {names} could each be the {field}. Rename one")
    if not places:
        seen = ", ".join(repr(name[:40]) for name in header[:12] if name) or "none"
        raise InputError(f"{grid.source}: no column named {field} (found {seen})")
    return grid.columns[places[0]]
