"""One small table that is no report, such as a stress test's losses."""

from pathlib import Path

import numpy as np

from riskgap.errors import InputError
from riskgap.intake.formats.grid import Grid, HeaderScore, Wanted
from riskgap.intake.formats.opening import files_at, grids_of
from riskgap.intake.words import is_total


def read_grid(
    path: Path, score: HeaderScore, encoding: str | None, sheet: str | None, sheet_flag: str
) -> Grid:
    wanted = Wanted(score, False, encoding, sheet, sheet_flag)
    grids = [grid for file in files_at(path) for grid in grids_of(file.name, file.data, wanted)]
    if len(grids) != 1:
        raise InputError(f"{path}: it holds {len(grids)} tables. Name one file, and one sheet")
    grid = grids[0].without_empty_rows()
    if grid.ragged:
        comment = grid.columns[0].where(lambda cell: cell.startswith("#"))
        grid = grid.select(~(comment & np.isin(grid.rows, list(grid.ragged))))
        grid.refuse_ragged()
    return grid


def without_last_total(grid: Grid, banks: set[str]) -> Grid:
    label = next(filter(None, grid.cells(-1)), "") if len(grid.rows) else ""
    if label in banks or not is_total(label):
        return grid
    return grid.select(np.arange(len(grid.rows)) < len(grid.rows) - 1)
