"""Numbers as people write them. A file has one decimal mark, which it or its load must show."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.intake import limits
from riskgap.intake.formats.grid import Column, Grid, blame
from riskgap.intake.tables.read_options import Decimal
from riskgap.intake.tables.units import unit_alone
from riskgap.intake.words import is_missing
from riskgap.risk.arrays import Floats, Indices, Mask

_MARKS: dict[Decimal, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}
_PLAIN = r"^\d+(\.(\d\d?|\d{4,}))?$"  # most cells, which need no second look
# Provisional, estimated, revised. Not "b" for a break in the series: it may mean billions.
_FLAG = re.compile(r"(?<=\d)( ?[(\[][per][)\]]| [per]|[pr]| ?[*†‡]+)$")
_SIGN = r"[€$£¥₽₹]|[A-Z]{3}|US\$|R\$"
_CURRENCY = re.compile(rf"^[-(]?({_SIGN}) ?(?=[-\d])|(?<=\d) ?({_SIGN})\)?$")
_NOT_A_NUMBER = "is not a finite number"
_NIL = ["", "-", "–", "—"]
MarksOfLoad = Callable[[], Mapping[Decimal, list[Grid]]]  # the tables that show each mark


def _grammar(decimal: str, thousands: str) -> str:
    grouped = "|".join(
        rf"[1-9]\d{{0,2}}([{mark}]\d{{3}})+|[1-9]\d?([{mark}]\d\d)+[{mark}]\d{{3}}"
        for mark in (thousands, " ", "'’")
    )
    return rf"^[-+]?((\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"


_GRAMMARS = {mark: _grammar(*signs) for mark, signs in _MARKS.items()}
_NUMBER = re.compile("|".join(_GRAMMARS.values()))


@dataclass
class Numbers:
    values: Floats  # NaN where a cell is missing or unreadable
    faults: dict[int, str] = field(default_factory=dict)  # why, for each unreadable cell
    currencies: dict[str, int] = field(default_factory=dict)  # each sign, with its first cell


def is_number(cell: str) -> bool:
    return bool(_NUMBER.match(_tidy(cell)[0] or ""))


def nil_cells(column: Column) -> Mask:
    """Empty cells and dashes. Where some figures are left out as nil, they mean 0."""
    return _flags(pc.is_in(column.text, pa.array(_NIL)))


def shown_mark(columns: list[Column]) -> Decimal | None:
    return _shown([_Draft(column) for column in columns])


def parse_numbers(
    grid: Grid, columns: list[Column], decimal: Decimal | None, of_load: MarksOfLoad
) -> list[Numbers]:
    drafts = [_Draft(column) for column in columns]
    mark = decimal or _shown(drafts) or _mark_of_load(grid, drafts, of_load)
    basis = f"--decimal {mark}" if decimal else f"the decimal {mark} of other rows"
    # Each gets a message of its own, which takes ten times the room of a cell.
    unread = sum(draft.unread(mark) for draft in drafts)
    limits.enforce(grid.source, unread, grid.room.cells // 10, "cells with no readable figure")
    return [draft.finished(mark, basis) for draft in drafts]


class _Draft:
    """A column whose plain cells are read, and whose others wait for the decimal mark."""

    def __init__(self, column: Column) -> None:
        self.column, text = column, column.text
        if column.stored is not None:
            text = pc.if_else(pc.is_null(column.stored), text, None)
        plain = _matches(text, _PLAIN)
        values = (text if plain.all() else pc.if_else(plain, text, None)).cast(pa.float64())
        if column.stored is not None:
            values = pc.coalesce(column.stored, values)
        self.numbers = Numbers(values.to_numpy(zero_copy_only=False, writable=True))
        self.pointed = plain & _flags(pc.match_substring(text, "."))
        self.places = np.flatnonzero(~plain & _flags(pc.not_equal(text, "")))
        self.rest = self._tidied(text.take(self.places))
        self.fits = {mark: _matches(self.rest, grammar) for mark, grammar in _GRAMMARS.items()}

    def _tidied(self, text: pa.Array) -> pa.Array:
        """Null where a cell is missing; signs and spaces in one form."""
        odd = _matches(text, r"^[.,]+$|[^0-9.,]")
        if not odd.any():
            return text
        encoded = text.filter(odd).dictionary_encode()
        cells, signs = zip(*map(_tidy, encoded.dictionary.to_pylist()), strict=True)
        for sign in filter(None, dict.fromkeys(signs)):
            first = np.argmax(encoded.indices.to_numpy() == signs.index(sign))
            self.numbers.currencies[sign] = int(self.places[odd][first])
        return pc.replace_with_mask(text, odd, pa.array(cells, pa.string()).take(encoded.indices))

    def unread(self, mark: Decimal) -> int:
        if not (len(self.places) or mark == "comma"):
            return 0
        unfit = ~self.fits[mark] & ~nil_cells(self.column)[self.places]
        return int(unfit.sum() + self.pointed.sum() * (mark == "comma"))

    def finished(self, mark: Decimal, basis: str) -> Numbers:
        point, thousands = _MARKS[mark]
        values, fit = self.numbers.values, self.fits[mark]
        plain = pc.replace_substring_regex(self.rest.filter(fit), f"[{thousands} '’+]", "")
        read = pc.replace_substring(plain, point, ".").cast(pa.float64())
        values[self.places[fit]] = read.to_numpy()
        other = self.fits["point"] | self.fits["comma"]
        self._reject(self.places[_flags(pc.is_valid(self.rest)) & ~other], _NOT_A_NUMBER)
        self._reject(self.places[other & ~fit], f"does not fit {basis}")
        self._reject(np.flatnonzero(self.pointed & (mark == "comma")), f"does not fit {basis}")
        self._reject(np.flatnonzero(np.isinf(values)), _NOT_A_NUMBER)
        if self.column.merged is not None:
            self._reject(np.flatnonzero(self.column.merged), "is merged with another. Unmerge them")
        return self.numbers

    def _reject(self, places: Indices, cause: str) -> None:
        self.numbers.values[places] = np.nan
        self.numbers.faults |= {
            place: blame(self.column, place, cause) for place in places.tolist()
        }


def _shown(drafts: list[_Draft]) -> Decimal | None:
    points = sum((d.fits["point"] & ~d.fits["comma"]).sum() + d.pointed.sum() for d in drafts)
    commas = sum((d.fits["comma"] & ~d.fits["point"]).sum() for d in drafts)
    if not (points or commas):
        return None
    return "point" if points >= commas else "comma"


def _mark_of_load(grid: Grid, drafts: list[_Draft], of_load: MarksOfLoad) -> Decimal:
    """For a table whose marks, as in 1.234, could all separate either thousands or decimals."""

    def first_with(signs: str) -> tuple[Column, int] | None:
        for draft in drafts:
            if (unsure := _matches(draft.rest, signs) & draft.fits["point"]).any():
                return draft.column, int(draft.places[unsure.argmax()])
        return None

    if not (unsure := first_with("[,.]")):
        return "point"
    shown = of_load()
    # A table in another format may come from another program, with other habits.
    alike = [mark for mark in shown if any(one.format == grid.format for one in shown[mark])]
    if len(alike) == 1:
        return alike[0]
    if grid.point_is_decimal and "comma" not in shown and not (unsure := first_with(",")):
        return "point"
    beside = "".join(f"{one[0].source} has a decimal {mark}. " for mark, one in shown.items())
    raise grid.fault(
        *unsure,
        f"is ambiguous: the mark may separate thousands or decimals. {beside}"
        "Give --decimal point or --decimal comma",
    )


def _tidy(cell: str) -> tuple[str | None, str | None]:
    """The number, or None if it is missing; and its currency, if it has one."""
    if not cell[:1].isdecimal() and is_missing(cell):
        return None, None
    if not cell.isascii() and not any(unicodedata.category(sign) == "No" for sign in cell):
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")  # but not a footnote's ²
    cell, currency = _FLAG.sub("", cell), None
    if (found := _CURRENCY.search(cell)) and (
        currency := unit_alone(found[1] or found[2]).currency
    ):
        cell = cell.replace(found[1] or found[2], "").strip().replace("- ", "-")
    if cell.startswith("(") and cell.endswith(")"):
        return "-" + cell[1:-1].strip(), currency
    return "-" + cell[:-1] if cell.endswith("-") else cell, currency


def _matches(text: pa.Array, pattern: str) -> Mask:
    return _flags(pc.match_substring_regex(text, pattern))


def _flags(found: pa.Array) -> Mask:
    return pc.fill_null(found, False).to_numpy(zero_copy_only=False)
