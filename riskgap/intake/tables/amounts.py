"""Numbers as people write them. One file has one decimal mark, which is never guessed."""

import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.intake.formats.grid import Column, Grid
from riskgap.intake.tables.read_options import Decimal
from riskgap.risk.arrays import Floats, Mask

MISSING = ["", "na", "n/a", "n.a.", "nan", "null", "none", "-", "–", "—"]
_MARKS: dict[Decimal, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}


def _grammar(decimal: str, thousands: str) -> str:
    grouped = "|".join(
        rf"[1-9]\d{{0,2}}([{mark}]\d{{3}})+|[1-9]\d?([{mark}]\d\d)+[{mark}]\d{{3}}"
        for mark in (thousands, " ", "'’")
    )
    return rf"^[-+]?((\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"


def read_numbers(grid: Grid, columns: list[Column], decimal: Decimal | None) -> list[Floats]:
    """Each column as numbers, with NaN for a missing one."""
    texts = [_tidied(column) for column in columns]
    fits = [{mark: _matches(text, _grammar(*_MARKS[mark])) for mark in _MARKS} for text in texts]
    for column, text, fit in zip(columns, texts, fits, strict=True):
        if (unreadable := _present(text) & ~fit["point"] & ~fit["comma"]).any():
            raise grid.fault(column, int(unreadable.argmax()), "is not a finite number")
    mark = decimal or _decimal_mark(grid, columns, texts, fits)
    numbers = []
    for column, text, fit in zip(columns, texts, fits, strict=True):
        if (misfit := _present(text) & ~fit[mark]).any():
            basis = f"--decimal {mark}" if decimal else f"the decimal {mark} of other rows"
            raise grid.fault(column, int(misfit.argmax()), f"does not fit {basis}")
        point, thousands = _MARKS[mark]
        plain = pc.replace_substring_regex(text, f"[{thousands} '’+]", "")
        values = pc.replace_substring(plain, point, ".").cast(pa.float64())
        if column.stored is not None:
            values = pc.coalesce(column.stored, values)
        numbers.append(values.to_numpy(zero_copy_only=False))
        if (infinite := np.isinf(numbers[-1])).any():
            raise grid.fault(column, int(infinite.argmax()), "is not a finite number")
    return numbers


def _decimal_mark(
    grid: Grid, columns: list[Column], texts: list[pa.Array], fits: list[dict[Decimal, Mask]]
) -> Decimal:
    points = sum(int((fit["point"] & ~fit["comma"]).sum()) for fit in fits)
    commas = sum(int((fit["comma"] & ~fit["point"]).sum()) for fit in fits)
    if points or commas:
        return "point" if points >= commas else "comma"
    for column, text in zip(columns, texts, strict=True):
        if (unsure := _matches(text, "," if grid.point_is_decimal else "[,.]")).any():
            raise grid.fault(
                column,
                int(unsure.argmax()),
                "is ambiguous: the mark may separate thousands or decimals. "
                "Give --decimal point or --decimal comma",
            )
    return "point"


def _tidied(column: Column) -> pa.Array:
    """Null where a cell is missing or already a number; signs and spaces in one form."""
    text = column.text
    if column.stored is not None:
        text = pc.if_else(pc.is_null(column.stored), text, None)
    odd = _matches(text, r"^$|[^0-9.,]")
    if not odd.any():
        return text
    tidy = pa.array([_tidy(cell) for cell in text.filter(odd).to_pylist()], pa.string())
    return pc.replace_with_mask(text, odd, tidy)


def _tidy(cell: str) -> str | None:
    if cell.lower() in MISSING:
        return None
    if not any(unicodedata.category(character) == "No" for character in cell):  # footnote marks
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if cell.startswith("(") and cell.endswith(")"):
        return "-" + cell[1:-1]
    return "-" + cell[:-1] if cell.endswith("-") else cell


def _present(text: pa.Array) -> Mask:
    return pc.is_valid(text).to_numpy(zero_copy_only=False)


def _matches(text: pa.Array, pattern: str) -> Mask:
    found = pc.fill_null(pc.match_substring_regex(text, pattern), False)
    return found.to_numpy(zero_copy_only=False)
