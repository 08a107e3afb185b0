"""An amount is read rightly or refused, and no digit of a cell is dropped."""

import math
import re
import unicodedata
from random import Random

import numpy as np
import pyarrow as pa

from riskgap.intake.formats.grid import Column, Grid
from riskgap.intake.tables.amounts import is_number, parse_numbers
from tests.fuzzing.damage import damaged

FORMS = ("{}", "{}", "{}", "€{}", "{} EUR", "US$ {}", "{} p", "{} (e)", "{}*", "+{}")
NEGATIVE_FORMS = ("-{}", "({})", "{}-", "−{}", "-€{}", "(€{})")
PIECES = ("e5", "E-3", "e999", "inf", "nan", "m", "bn", "k", "USD", "(S)", "n/a", "0x", "000")


def check(rng: Random) -> None:
    mark, point, other = rng.choice((("point", ".", ","), ("comma", ",", ".")))
    thousands = rng.choice(("", other, " ", "\u00a0", "'"))
    cells, values = [], []
    for _ in range(rng.randint(1, 5)):
        plain = f"{rng.random() * 10 ** rng.randint(0, 10):,.{rng.randint(0, 4)}f}"
        sign, forms = rng.choice(((1, FORMS), (1, FORMS), (-1, NEGATIVE_FORMS)))
        cells.append(rng.choice(forms).format(plain.translate({44: thousands, 46: point})))
        values.append(sign * float(plain.replace(",", "")))
    assert _read(cells, mark) == values, f"{cells} is read as {_read(cells, mark)}"
    spoilt = [damaged(rng, cell, PIECES) for cell in cells]
    for cell, value in zip(spoilt, _read(spoilt, mark), strict=True):
        is_number(cell)
        assert math.isnan(value) or _is_all_of(cell, point, value), f"{cell!r} is read as {value}"
    assert _read(cells, None) == values, f"{cells} is guessed to be {_read(cells, None)}"
    _read(spoilt, None)


def _read(cells: list[str], mark: str | None) -> list[float]:
    column = Column.of_text("amount", pa.array(cells))
    grid = Grid("file", "text", [column], np.arange(len(cells)), point_is_decimal=False)
    return parse_numbers(grid, [column], mark, dict)[0].values.tolist()


def _is_all_of(cell: str, point: str, value: float) -> bool:
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if re.search(r"\d ?(k|m|bn)\b", cell):
        return False
    number, exponent = re.fullmatch(r"(?s)(.*?)(?:[eE]([-+]?\d+)\D*)?", cell).groups()
    digits = re.sub(rf"[^\d{point}]", "", number).replace(point, ".")
    negative = "-" in number or (cell.strip().startswith("(") or cell.strip().endswith("-"))
    return abs(value) == float(f"{digits}e{exponent or 0}") and (value >= 0 or negative)
