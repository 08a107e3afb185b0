"""Amounts are added up and divided by equity, so they must all be in one unit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import combinations
from math import isclose

import numpy as np
import pyarrow as pa

from riskgap.errors import InputError
from riskgap.intake.account import StatedUnit
from riskgap.intake.findings import Finding
from riskgap.intake.formats.grid import Column
from riskgap.intake.tables.headers import places_of
from riskgap.intake.tables.reading import Reading, Statement
from riskgap.intake.tables.units import (
    Unit,
    is_ratio,
    same_currency,
    unit_alone,
    unit_in_heading,
    unit_in_title,
)
from riskgap.intake.words import flag, is_placeholder, listed, vocabulary, whole_code, words_of
from riskgap.risk.arrays import Mask

MOST_UNITS = 200  # distinct cells in a column of units
_CURRENCY_WORDS = vocabulary(
    "currency curr ccy cur wahrung waehrung whg devise monnaie moneda divisa moeda valuta waluta "
    "mena валюта"
)
_UNIT_WORDS = vocabulary(
    "unit units einheit unite unidad unidade unita eenheid enhet scale scaling multiplier mult "
    "magnitude faktor factor denomination"
)
_QUALIFIERS = vocabulary("code name iso id of original orig denomination reporting de la")
_MAIN_CURRENCIES = vocabulary("EUR USD GBP CHF JPY")
_CODE = re.compile("[A-Z]{3}")


def state_headings(reading: Reading, headings: Mapping[str, Sequence[str]]) -> None:
    """What each field's headings say of its unit. The captions fill in what they leave open."""
    source = reading.grid.source
    said = {unit: text for text in reading.captions if (unit := unit_in_title(text))}
    sized = {unit: text for unit, text in said.items() if unit.magnitude} or said
    title, caption = next(iter(sized.items())) if len(sized) == 1 else (Unit(), "")
    if len({unit.magnitude for unit in sized}) > 1:
        texts = listed([text[:80] for text in sized.values()])
        reading.find("units_unclear", "warning", f"{source}: {texts} name different units")
    for field, names in headings.items():
        for name in names:
            texts_of = [name, *reading.subheadings.get(name, ())]
            if field not in reading.options.scale and any(map(is_ratio, texts_of)):
                raise InputError(
                    f"{source}: {name!r} is a percentage, but {field} must be an amount. "
                    f"Name another column with --map {field}=COLUMN"
                )
            units = [
                unit_in_heading(name),
                *(unit_alone(t) or unit_in_heading(t) for t in texts_of[1:]),
            ]
            currency = next((u.currency for u in (*units, title) if u.currency), None)
            magnitude = next((u.magnitude for u in (*units, title) if u.magnitude), None)
            words = " ".join(text for text, unit in zip(texts_of, units, strict=True) if unit)
            if not any(unit.magnitude for unit in units) and title:
                words = caption
            if currency or magnitude:
                unit = Unit(currency, magnitude)
                reading.statements.append(Statement(field, unit, f"{words[:80]!r} in {source}"))


def state_columns(reading: Reading, days: pa.Array, rows: Mask, fields: list[str]) -> None:
    """What unread columns say of the unit of these rows. It may change only between periods."""
    grid, options = reading.grid, reading.options
    ignored = [grid.columns[n] for name in options.ignore for n in places_of(grid.header, name)]
    # Under "Amount (EUR)", a column of currencies says what the loans were made in.
    converted = any(one.unit.currency for one in reading.statements if one.in_heading)
    encoded = days.dictionary_encode()
    for column in (*reading.unread, *reading.columns("layer")):
        units = [] if column in ignored else _units_of(column)
        if converted:
            units = [unit if unit.magnitude else Unit() for unit in units]
        if not any(units):
            continue
        doubt = (
            f"If it holds no unit, give {flag('ignore', column.header)}"
            if _is_doubtful(column)
            else ""
        )
        stated = rows & np.array(list(map(bool, units)))[column.codes]
        pairs = encoded.indices.to_numpy().astype(np.int64) * len(units) + column.codes
        seen: dict[date, dict[Unit, int]] = {}
        for index in np.sort(
            np.flatnonzero(stated)[np.unique(pairs[stated], return_index=True)[1]]
        ):
            seen.setdefault(days[index].as_py(), {}).setdefault(units[column.codes[index]], index)
        for day, firsts in seen.items():
            if len(firsts) > 1 and options.period in (None, day):
                _refuse_mixture(reading, column, list(firsts.values()))
            elif len(firsts) == 1:
                ((unit, index),) = firsts.items()
                where = f"{column.cell(index)!r} in column {column.header!r} of {grid.source}"
                reading.statements += [
                    Statement(field, unit, where, False, day, doubt) for field in fields
                ]


def _units_of(column: Column) -> list[Unit]:
    """For each distinct cell, if this is a column of units."""
    words = set(words_of(column.header).split())
    named = _is_named_as_unit(column)
    first = column.cell(0) if len(column.text) else ""
    likely = named or is_placeholder(first) or unit_alone(first) or _CODE.fullmatch(first)
    if not likely or column.variety > MOST_UNITS:
        return []
    cells = ["" if is_placeholder(cell) else whole_code(cell) for cell in column.distinct]
    filled = set(cells) - {""}
    if words & _UNIT_WORDS and filled <= {"0", "3", "6", "9"}:  # powers of ten, as in SDMX
        return [Unit(None, 10.0 ** int(cell)) if cell else Unit() for cell in cells]
    if words & _UNIT_WORDS and all(cell.rstrip("0") == "1" for cell in filled):
        return [Unit(None, float(cell)) if cell else Unit() for cell in cells]
    units = [unit_alone(cell) for cell in cells]
    understood = {cell for cell, unit in zip(cells, units, strict=True) if unit}
    if understood == filled:
        spelt_out = all(len(cell) > 2 or not cell.isalpha() for cell in filled)
        return units if named or spelt_out or _is_doubtful(column) else []
    # A unit that we do not know compares with no other, but it differs from its neighbours.
    plainly_named = words & _CURRENCY_WORDS and words <= _CURRENCY_WORDS | _QUALIFIERS
    if len({cell.upper() for cell in filled}) > 1 and (
        (plainly_named and all(re.fullmatch(r"\d{1,3}|\D+", cell) for cell in filled))
        or (named and any(len(cell) > 2 for cell in understood))
        or (understood & _MAIN_CURRENCIES and all(map(_CODE.fullmatch, filled)))
    ):
        return [u or Unit(cell.upper() or None) for u, cell in zip(units, cells, strict=True)]
    return []


def _is_named_as_unit(column: Column) -> bool:
    return bool(set(words_of(column.header).split()) & (_CURRENCY_WORDS | _UNIT_WORDS))


def _is_doubtful(column: Column) -> bool:
    """Under any other header, "k" and "m" may as well be codes."""
    if _is_named_as_unit(column):
        return False
    return all(is_placeholder(cell) or cell.lower() in ("k", "m") for cell in column.distinct)


def _refuse_mixture(reading: Reading, column: Column, firsts: list[int]) -> None:
    grid, name = reading.grid, column.header
    values = listed([column.cell(index) for index in firsts])
    fault = (
        f"{grid.source}, row {grid.rows[firsts[1]]}: column {name!r} has {values}, and amounts "
        "in different units or currencies cannot be added"
    )
    if column in reading.columns("layer"):  # which `--ignore` would merge
        reading.find("units_unclear", "warning", f"{fault}, and layers are added")
        return
    raise InputError(
        f"{fault}. Convert them, or keep one with {flag('where', name, column.cell(firsts[0]))}. "
        f"If the amounts are in one unit already, give {flag('ignore', name)}"
    )


def stated_units(
    readings: Sequence[tuple[Reading, Sequence[date]]], only: date | None
) -> dict[date, list[Statement]]:
    """Each reading comes with its periods."""
    by_period: dict[date, dict[tuple[str, Unit, str], Statement]] = {}
    for reading, days in readings:
        for day in days:
            own = [s for s in reading.statements if s.period in (None, day) and only in (None, day)]
            sized = {one.field for one in own if one.unit.magnitude and not one.doubt}
            for one in own:
                # "Amount (EUR)" means whole euros. A column of currencies does not say so.
                whole = one.in_heading and one.field not in sized
                unit = Unit(one.unit.currency, 1.0) if whole else one.unit
                stated = by_period.setdefault(day, {})
                stated.setdefault((one.field, unit, one.doubt), one._replace(unit=unit))
    return {day: list(stated.values()) for day, stated in by_period.items()}


def common_unit(statements: Sequence[Statement], scale: Mapping[str, float]) -> StatedUnit | None:
    """That of a period's amounts once they are scaled, for a table that is read later."""
    sure = [one for one in statements if not one.doubt]
    if not sure:
        return None
    best = min(sure, key=lambda one: (not one.unit.magnitude, scale.get(one.field, 1) != 1))
    (currency, magnitude), factor = best.unit, abs(scale.get(best.field, 1))
    return StatedUnit(
        currency=currency,
        magnitude=magnitude and magnitude / factor,
        where=best.where + f" times {factor:g}" * (factor != 1),
    )


def compare_units(
    by_period: Mapping[date, Sequence[Statement]], scale: Mapping[str, float]
) -> Iterator[Finding]:
    """With `--scale`, the user has the last word."""
    overruled = []
    for statements in by_period.values():
        for one, other in combinations(statements, 2):
            if not (way_out := _clash(one, other, scale)):
                continue
            fault = f"{one.where} and {other.where} are in different units"
            if one.field == other.field or not scale.keys() & {one.field, other.field}:
                raise InputError(
                    ". ".join(filter(None, (fault, way_out, one.doubt or other.doubt)))
                )
            overruled.append(f"{fault}, even after --scale")
    for message in overruled[:1]:
        yield Finding(code="units_unclear", severity="note", message=message)


def _clash(one: Statement, other: Statement, scale: Mapping[str, float]) -> str | None:
    """The way out, if the two disagree."""
    (currency, size), (other_currency, other_size) = one.unit, other.unit
    same_field, scaled = one.field == other.field, scale.keys() & {one.field, other.field}
    if currency and other_currency and not same_currency(currency, other_currency):
        if same_field:
            return "Convert them to one"
        return None if scaled else f"Convert them, as with --scale {other.field}=RATE"
    if not (size and other_size):
        return None
    factor = (other_size / scale.get(other.field, 1)) / (size / scale.get(one.field, 1))
    if isclose(factor, 1):
        return None
    if same_field:
        return "Convert them to one"
    return (
        f"Convert them with --scale {other.field}={factor:.12g}; "
        f"if they are in one unit already, give --scale {other.field}=1"
    )
