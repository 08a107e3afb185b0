"""Report files of any supported kind, read into rows."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.findings import Finding
from riskgap.intake.formats.delimited import read_delimited
from riskgap.intake.formats.grid import Grid, HeaderScore
from riskgap.intake.formats.parquet import read_parquet
from riskgap.intake.reports import BANK_SCHEMA, EXPOSURE_SCHEMA, Reports
from riskgap.intake.tables.cells import typed_table
from riskgap.intake.tables.headers import Layout, key, unit_of
from riskgap.intake.tables.matrix import matrix_score, matrix_table
from riskgap.intake.tables.read_options import ReadOptions

_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_REQUIRED = {
    "banks": (("bank",), ("equity",), ("total_assets", "credit_risk")),
    "exposures": (("lender",), ("borrower",), ("amount",)),
}
_SCHEMAS = {"banks": BANK_SCHEMA, "exposures": EXPOSURE_SCHEMA}


def read_files(banks: Path | None, exposures: Path | None, options: ReadOptions) -> Reports:
    grids: dict[str, Grid] = {}
    tables = {kind: schema.empty_table() for kind, schema in _SCHEMAS.items()}
    for kind, path, sheet in (
        ("banks", banks, options.banks_sheet),
        ("exposures", exposures, options.exposures_sheet),
    ):
        if path is None:
            continue
        is_matrix = kind == "exposures" and options.matrix is not None
        known = set(tables["banks"]["bank"].unique().to_pylist())
        score = matrix_score(known) if is_matrix else layout(kind, options).score
        grid = _read_grid(path, score, options.encoding, sheet, f"--{kind}-sheet")
        grids[kind] = grid = _without_totals(grid.without_empty_rows(), is_matrix, known)
        tables[kind] = matrix_table(grid, options) if is_matrix else list_table(grid, kind, options)
    _check_mapping(list(grids.values()), options)
    _check_units(grids, options)
    return Reports(
        tables["banks"],
        tables["exposures"],
        {kind: grid.source for kind, grid in grids.items()},
        tuple(finding for grid in grids.values() for finding in grid.findings),
    )


def list_table(grid: Grid, kind: str, options: ReadOptions) -> pa.Table:
    """A grid of "banks" or "exposures", one to a row."""
    places = layout(kind, options).locate(grid.source, [c.header for c in grid.columns])
    found = {field: grid.columns[place] for field, place in places.items()}
    return typed_table(grid, found, _SCHEMAS[kind], options)


def layout(kind: str, options: ReadOptions) -> Layout:
    return Layout(tuple(_SCHEMAS[kind].names), _REQUIRED[kind], options.columns)


def _read_grid(
    path: Path, score: HeaderScore, encoding: str | None, sheet: str | None, sheet_flag: str
) -> Grid:
    """The kind of file is told by its first bytes, whatever its name."""
    try:
        limits.enforce(str(path), path.stat().st_size, limits.MOST_FILE_BYTES, "bytes")
        if not path.is_file() and not path.is_dir():
            return read_delimited(
                str(path), path.read_bytes(), score, encoding
            )  # a pipe can be read only once
        with path.open("rb") as file:
            start = file.read(4)
        if start == b"PK\x03\x04":
            from riskgap.intake.formats.workbook import read_workbook  # slow to import

            return read_workbook(path, score, sheet, sheet_flag)
        if start == b"PAR1":
            return read_parquet(path)
        if start == b"\xd0\xcf\x11\xe0":
            raise InputError(
                f"{path}: an old or password-protected workbook. Save it as plain xlsx"
            )
        if start.startswith(b"\x1f\x8b"):
            raise InputError(f"{path}: a compressed file. Unpack it first")
        return read_delimited(str(path), path.read_bytes(), score, encoding)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def _without_totals(grid: Grid, is_matrix: bool, banks: set[str]) -> Grid:
    """Drop a last row of totals and, from a matrix, a last column of them."""

    def is_total(label: str) -> bool:
        return bool(_TOTAL.fullmatch(label)) and label not in banks

    if is_matrix and grid.columns and is_total(grid.columns[-1].header):
        grid = replace(grid, columns=grid.columns[:-1])
    if not len(grid.rows):
        return grid
    if not is_total(next(filter(None, (column.text[-1].as_py() for column in grid.columns)), "")):
        return grid
    message = f"{grid.source}, row {grid.rows[-1]}: skipped as a row of totals"
    note = Finding(code="totals_row", severity="note", message=message)
    grid = grid.select(np.arange(len(grid.rows)) < len(grid.rows) - 1)
    return replace(grid, findings=(*grid.findings, note))


def _check_mapping(grids: list[Grid], options: ReadOptions) -> None:
    """A mistyped name must not let a synonym stand in unnoticed."""
    present = {key(column.header) for grid in grids for column in grid.columns}
    for field, names in options.columns.items():
        for name in names:
            if key(name) not in present:
                sources = " or ".join(grid.source for grid in grids)
                raise InputError(f"--map {field}={name}: no such column in {sources}")


def _check_units(grids: dict[str, Grid], options: ReadOptions) -> None:
    """Amounts are divided by equity, so headers that state different units cannot be right."""
    stated = {}
    for kind, grid in grids.items():
        if kind == "banks" or options.matrix is None:
            header = [column.header for column in grid.columns]
            for field, place in layout(kind, options).locate(grid.source, header).items():
                is_money = (
                    _SCHEMAS[kind].field(field).type == pa.float64() and field != "credit_risk"
                )
                if is_money and field not in options.columns and (unit := unit_of(header[place])):
                    stated[unit] = f"{header[place]!r} in {grid.source}"
    if len(stated) > 1:
        raise InputError(
            f"{' and '.join(stated.values())} seem to be in different units. Convert them to "
            "one; if they are in one already, name the columns with --map"
        )
