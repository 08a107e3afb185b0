"""What the labels along a matrix stand for."""

import re
from collections.abc import Sequence

import pyarrow as pa

from riskgap.errors import InputError
from riskgap.intake.formats.grid import Column, Grid
from riskgap.intake.tables.cells import plain_text, texts
from riskgap.intake.words import code_key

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
