"""A user's table of banks and their successors, in any format that reports can have."""

from collections.abc import Sequence
from pathlib import Path

from riskgap.errors import InputError
from riskgap.intake.tables.cells import texts
from riskgap.intake.tables.headers import key
from riskgap.intake.tables.single import read_grid

COLUMNS = ("bank", "successor")


def read_successors(path: Path, encoding: str | None) -> dict[str, str | None]:
    grid = read_grid(path, _score, encoding, None, "a file of its own")
    header = [key(column.header) for column in grid.columns]
    if any(header.count(name) != 1 for name in COLUMNS) or not len(grid.rows):
        raise InputError(f"{grid.source}: it needs rows under one column bank and one successor")
    banks, successors = (grid.columns[header.index(name)] for name in COLUMNS)
    codes = (
        texts(grid, column, name).to_pylist()
        for column, name in zip((banks, successors), COLUMNS, strict=True)
    )
    found: dict[str, str | None] = {}
    for row, (bank, successor) in enumerate(zip(*codes, strict=True)):
        if successor is None:
            raise grid.fault(banks, row, "has no successor. Name one, or use --closed for it")
        if found.setdefault(bank, successor) != successor:
            raise grid.fault(banks, row, f"has the successor {found[bank]!r} already")
    # A table of all codes may list those that stay as they are.
    changed = {bank: successor for bank, successor in found.items() if successor != bank}
    if not changed:
        raise InputError(f"{grid.source}: no code changes")
    return changed


def _score(header: Sequence[str]) -> float:
    return len({*map(key, header)} & {*COLUMNS}) / len(COLUMNS)
