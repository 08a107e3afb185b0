"""A period that is spread over columns: year and quarter, or year, month and day."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from riskgap.intake.formats.grid import Column, combined_codes
from riskgap.intake.tables.headers import Layout, Match, places_of
from riskgap.intake.tables.periods import is_period
from riskgap.intake.tables.reading import Reading
from riskgap.intake.words import whole_code, words_of

PARTS = {
    "year": "year yr jahr annee an ano anio anno jaar ar rok год",
    "quarter": "quarter qtr q quartal trimestre trim kwartaal kvartal kwartał квартал",
    "month": "month monat mois mes mese maand manad miesiac месяц",
    "day": "day tag jour dia giorno dag",
}
_QUALIFIERS = re.compile(r"^(ref|reference|report|reporting|fiscal|calendar|berichts) ?")
_BARE_QUARTER = re.compile(r"[qtk]? ?(0?[1-4]|i{1,3}|iv) ?[qt]?")


def part_named(header: str) -> str | None:
    name = _QUALIFIERS.sub("", words_of(header))
    return next((part for part, names in PARTS.items() if name in names.split()), None)


def join_period(reading: Reading, layout: Layout) -> tuple[str, ...]:
    """Locate the columns, with the period as one of them. Returns the headers that it joins."""
    grid = reading.grid
    places = _places(reading, layout)
    if len(places) < 2:
        reading.found = layout.locate(grid.source, grid.header)
        if places and "period" not in reading.found:
            reading.found = {"period": Match(places, "synonym"), **reading.found}
        return ()
    parts = [grid.columns[place] for place in places]
    others = [column for place, column in enumerate(grid.columns) if place not in places]
    joined = _joined(parts)
    reading.grid = replace(grid, columns=[*others, joined])
    found = layout.locate(grid.source, [column.header for column in others])
    by = "mapping" if "period" in reading.options.columns else "synonym"
    reading.found = {"period": Match((len(others),), by)} | {  # type: ignore[arg-type]
        field: match for field, match in found.items() if field != "period"
    }
    return tuple(part.header for part in parts)


def _places(reading: Reading, layout: Layout) -> tuple[int, ...]:
    grid, matches = reading.grid, layout.matches(reading.grid.header)
    dated = matches.pop("period")
    if len(dated) == 1 and len(dated[0].places) > 1:
        return dated[0].places
    taken = {place for found in matches.values() for match in found for place in match.places}
    taken.update(p for name in reading.options.ignore for p in places_of(grid.header, name))
    named = {part_named(name): n for n, name in enumerate(grid.header) if n not in taken}
    if "year" not in named or len(dated) > 1:
        return ()
    if dated and dated[0].places != (named["year"],):
        # Our own column may hold no more than the quarter or the month.
        column = grid.columns[dated[0].places[0]]
        whole = sum(map(is_period, column.distinct[:20]))
        return () if whole else (named["year"], *dated[0].places)
    finer = [named[part] for part in ("month", "day") if part in named and "month" in named]
    finer = finer or [named[part] for part in ("quarter",) if part in named]
    return (named["year"], *finer) if finer or not reading.options.period else ()


def _joined(parts: list[Column]) -> Column:
    years = [sum(len(whole_code(cell)) == 4 for cell in part.distinct[:20]) for part in parts]
    year = next((p for p in parts if part_named(p.header) == "year"), parts[np.argmax(years)])
    finer = [part for part in parts if part is not year]
    kind = part_named(finer[0].header) if len(finer) == 1 else "month"
    codes = combined_codes(parts, len(year.text))
    firsts = np.unique(codes, return_index=True)[1].tolist()
    rows = [[whole_code(part.cell(index)) for part in (year, *finer)] for index in firsts]
    if kind is None and any(row[1].isdecimal() and int(row[1][:9]) in range(5, 13) for row in rows):
        kind = "month"
    text = pa.array([_spelt(row, kind) for row in rows], pa.string()).take(codes)
    return Column(" + ".join(part.header for part in (year, *finer)), text)


def _spelt(cells: list[str], kind: str | None) -> str:
    """A bare number under a heading such as "period" is a quarter only if it is written as one."""
    year, *finer = cells
    quarter = _BARE_QUARTER.fullmatch(finer[0].casefold())
    if quarter and (kind == "quarter" or (kind is None and not finer[0].isdecimal())):
        return f"{year} Q{quarter[1]}"
    if kind == "month" and all(cell.isdecimal() for cell in cells):
        return "-".join([year, *(cell.zfill(2) for cell in finer)])
    return " ".join(filter(None, cells))
