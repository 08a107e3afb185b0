"""A table with a column for each period, turned into one with a row for each."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.formats.grid import Column
from riskgap.intake.tables.amounts import nil_cells
from riskgap.intake.tables.dated_headers import DatedHeader, dated
from riskgap.intake.tables.headers import KEYS, NUMERIC, Layout, key, places_of
from riskgap.intake.tables.periods import languages_of, parse_period
from riskgap.intake.tables.reading import Reading
from riskgap.intake.tables.units import unit_alone, unit_in_heading
from riskgap.intake.words import counted, listed, whole_code
from riskgap.risk.arrays import Indices, Mask

MOST_ITEMS = 5_000
_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
_STATUS = re.compile(r"(?i)flag|status|conf")
Series = dict[date, Column]  # one figure's column in each period


def join_header_rows(reading: Reading, layout: Layout) -> None:
    """Periods may stand over figures, figures over periods, or years over quarters."""
    grid, header = reading.grid, reading.grid.header
    matches = layout.matches(header)
    own = {n for f, found in matches.items() if f not in NUMERIC for m in found for n in m.places}
    keys = [grid.columns[m.places[0]] for field in KEYS[reading.kind] for m in matches[field]]

    def variety(names: Sequence[str]) -> int:
        columns = set(layout.period_columns(names).values())
        return len(columns) * (len({column.period for column in columns}) > 1)

    if grid.titles and variety(above := _joined(grid.titles[-1], header, header, own)) > variety(
        header
    ):
        header, reading.grid = above, replace(grid, titles=grid.titles[:-1])
    elif len(grid.rows) and all(column.cell(0) in ("", column.header) for column in keys):
        if variety(below := _joined(header, grid.cells(0), header, own)) <= variety(header):
            return
        header = below
        reading.skip_at([0], "a further header")
    else:
        return
    columns = [
        replace(c, header=name) for c, name in zip(reading.grid.columns, header, strict=True)
    ]
    reading.grid = replace(reading.grid, columns=columns)
    reading.account.notes.append("the header has two rows")


def _joined(
    upper: Sequence[str], lower: Sequence[str], header: list[str], own: set[int]
) -> list[str]:
    """An upper cell reaches as far as the next. The columns at `own` keep their names."""
    names, over = [], ""
    for place, name in enumerate(lower):
        cell = upper[place].strip() if place < len(upper) else ""
        over = "" if place in own else cell or over
        names.append(f"{over} {name}" if over and name and over != name else header[place] or name)
    return names


def stack_periods(reading: Reading, layout: Layout) -> list[str]:
    """Returns the headers of the result. An empty cell or a dash gives no row."""
    grid, found = reading.grid, layout.period_columns(reading.grid.header)
    grid.refuse_ragged()
    _refuse_second_table(reading)
    item = _item_column(reading, layout, found)
    series = _series(reading, layout, found, item)
    days = sorted({day for one in series.values() for day in one})
    others = _other_columns(reading, found, series, days)
    rows = {day: np.flatnonzero(_stated(series, day, len(grid.rows))) for day in days}
    places = np.concatenate(list(rows.values()))
    _check_size(reading, others, places)
    labels = pa.array([day.isoformat() for day in days])
    period = labels.take(np.repeat(np.arange(len(days)), [len(one) for one in rows.values()]))
    columns = [
        Column("period", period),
        *(column.take(places) for column in others),
        *(_stacked(reading, name, one, rows) for name, one in series.items()),
    ]
    reading.grid = replace(grid, columns=columns, rows=grid.rows[places])
    reading.breaks = []
    _account_for(reading, days, len(days) * len(grid.rows) - len(places))
    return reading.grid.header


def _refuse_second_table(reading: Reading) -> None:
    """Its years would pass for amounts."""
    if (rows := np.logical_and.reduce(list(map(_repeats_header, reading.keys)))).any():
        raise InputError(
            f"{reading.grid.source}, row {reading.grid.rows[rows.argmax()]}: a second table "
            "begins here, with another header. Give it as a file of its own"
        )


def _repeats_header(column: Column) -> Mask:
    return column.where(lambda cell: key(cell) == key(column.header))


def _item_column(reading: Reading, layout: Layout, found: dict[int, DatedHeader]) -> Column | None:
    """Where the headers do not say which figure a cell holds, a column may say so for each row."""
    grid = reading.grid
    if not any(one.is_bare for one in found.values()):
        return None
    for name in reading.options.long:
        for place in places_of(grid.header, name):
            return grid.columns[place]
    if layout.sole_figure:
        return None
    keys = [column.header for column in reading.keys]
    for column in reading.unread:
        few = column.variety <= MOST_ITEMS and not dated(column.header)
        if few and layout.score([*keys, *map(whole_code, column.distinct)]) >= 1:
            return column
    raise InputError(
        f"{grid.source}: the columns are periods, and no column says which rows hold the equity "
        "and which the total assets. Name it with --long COLUMN=value, and its items with --map"
    )


def _series(
    reading: Reading, layout: Layout, found: dict[int, DatedHeader], item: Column | None
) -> dict[str, Series]:
    """By the header that each figure is given."""
    grid, options = reading.grid, reading.options
    bare = "value" if item else layout.sole_figure
    texts = [one.period for one in found.values()]
    order, languages = options.date_order or reading.load.date_order(texts), languages_of(texts)
    series: dict[str, Series] = {}
    for place, one in found.items():
        column = grid.columns[place]
        try:
            day = parse_period(one.period, order, options.epoch, options.time_zone, languages)
        except ValueError as error:
            raise InputError(f"{grid.source}: the header {column.header!r} {error}") from None
        name = str(bare) if one.is_bare else one.figure
        if (twin := series.setdefault(name, {}).setdefault(day, column)) is not column:
            raise InputError(
                f"{grid.source}: columns {twin.header!r} and {column.header!r} are both of {day}. "
                "Remove one, or leave it out with --ignore"
            )
        if one.is_bare and one.figure:
            reading.subheadings.setdefault(column.header, []).append(one.figure)
    if item:
        reading.options = replace(options, long={item.header: "value"})
    return series


def _other_columns(
    reading: Reading, found: dict[int, DatedHeader], series: dict[str, Series], days: list[date]
) -> list[Column]:
    """Those that hold for every period. Any that flag a period's figures join the `series`."""
    grid, others, doubtful = reading.grid, [], []
    ignored = {n for name in reading.options.ignore for n in places_of(grid.header, name)}
    written = {one.period for one in found.values()}
    day_of = {
        one.period: day
        for place, one in found.items()
        for columns in series.values()
        for day, column in columns.items()
        if column is grid.columns[place]
    }
    for place, column in enumerate(grid.columns):
        if place in found:
            continue
        one = dated(column.header)
        if one and one.period in written and _STATUS.search(one.figure) and place not in ignored:
            series.setdefault(one.figure, {})[day_of[one.period]] = column
        elif one or _YEAR.search(column.header):
            reading.account.not_read.append(column.header)
            if place not in ignored and not (one and one.period in written):
                doubtful.append(column.header)
        else:
            others.append(column)
    if doubtful:
        message = (
            f"{grid.source}: {listed(doubtful)} not read, unlike the columns of {days[0]} to "
            f"{days[-1]}. If it is a period, head it like the others; if not, give --ignore"
        )
        reading.find("period_in_header", "warning", message, len(doubtful))
    return others


def _stated(series: dict[str, Series], day: date, size: int) -> Mask:
    stated = np.zeros(size, dtype=bool)
    for column in (one[day] for one in series.values() if day in one):
        stated |= ~nil_cells(column)
        if column.merged is not None:
            stated |= column.merged
    return stated


def _check_size(reading: Reading, others: list[Column], places: Indices) -> None:
    """Each period repeats the other cells of a row."""
    grid, way_out = reading.grid, "Keep fewer rows with --where, or split it"
    source = f"{grid.source}, with a row for each period"
    limits.enforce(source, len(places), limits.MOST_ROWS, "rows", way_out)
    uses = np.bincount(places, minlength=len(grid.rows))
    size = sum(int(uses @ column.sizes) for column in others) + 4 * len(places) * len(others)
    limits.enforce(
        source, size, min(grid.room.bytes, limits.MOST_FILE_BYTES // 2), "bytes", way_out
    )


def _stacked(reading: Reading, name: str, series: Series, rows: dict[date, Indices]) -> Column:
    texts = [
        t for c in series.values() for t in dict.fromkeys(reading.subheadings.get(c.header, ()))
    ]
    units = {unit: text for text in texts if (unit := unit_alone(text) or unit_in_heading(text))}
    if len(units) > 1:
        raise InputError(
            f"{reading.grid.source}: the periods' columns are in different units "
            f"({listed(list(units.values()))}). Convert them to one"
        )
    reading.subheadings[name] = list(dict.fromkeys(texts))
    nothing = Column(name, pa.array([], pa.string()))
    parts = [
        series[day].take(places) if day in series else nothing.take(np.full(len(places), -1))
        for day, places in rows.items()
    ]
    return Column.stacked(name, parts)


def _account_for(reading: Reading, days: list[date], empty: int) -> None:
    span = f"{days[0]} to {days[-1]}" if len(days) > 1 else str(days[0])
    reading.account.notes.append(f"a column for each period: {span}")
    if not empty:
        return
    meaning = "no loan" if reading.kind == "exposures" else "not reported"
    reading.account.notes.append(f"{counted(empty, 'cell')} empty or a dash, and read as {meaning}")
    if not reading.grid.blanks_are_sure:
        message = (
            f"{reading.grid.source}: empty cells are read as {meaning}, and in this format an "
            "error such as #N/A looks empty too. If it has any, save it as xlsx"
        )
        reading.find("blank_cells", "warning", message)
