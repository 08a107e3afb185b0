"""A grid with a bank or a loan in each row, as a typed table."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskgap.intake.account import ColumnRead
from riskgap.intake.formats.grid import Column
from riskgap.intake.reports import SCHEMAS
from riskgap.intake.tables import cells
from riskgap.intake.tables.amounts import Numbers, nil_cells, parse_numbers
from riskgap.intake.tables.checks.dimensions import Doubt, check_dimensions
from riskgap.intake.tables.checks.headed_period import check_headed_periods, date_by_header
from riskgap.intake.tables.checks.marks import report_marks
from riskgap.intake.tables.checks.meanings import Maturities, refuse_other_meanings
from riskgap.intake.tables.checks.same_unit import state_columns, state_headings
from riskgap.intake.tables.headers import KEYS, MONEY, Layout
from riskgap.intake.tables.reading import QUERY, Reading, Statement
from riskgap.intake.tables.sides import as_lent
from riskgap.intake.tables.tidying.long_table import keep_wanted_items, rows_of, widen
from riskgap.intake.tables.tidying.period_columns import join_header_rows, stack_periods
from riskgap.intake.tables.tidying.period_parts import join_period
from riskgap.intake.tables.tidying.selection import keep_chosen, skip_non_banks
from riskgap.intake.tables.tidying.stray_rows import skip_stray_rows
from riskgap.intake.tables.tidying.total_rows import total_rows
from riskgap.intake.tables.units import Unit
from riskgap.intake.words import whole_code, words_of
from riskgap.risk.arrays import Mask

_YES = {"true", "t", "yes", "y", "1", "1 0", "x", "estimated", "wahr", "ja", "vrai", "oui", "si"}
_LOSS_SCHEMA = pa.schema([("period", pa.date32()), ("bank", pa.string()), ("loss", pa.float64())])
_SCHEMAS = SCHEMAS | {"losses": _LOSS_SCHEMA}


@dataclass
class Listed:
    table: pa.Table  # in the kind's schema, with the extra columns that Reports describes
    headings: list[str] = field(default_factory=list)  # those of the file, and its items
    choices: dict[str, dict[str, bool]] = field(default_factory=dict)  # see keep_chosen
    maturities: Maturities | None = None


Read = list[tuple[Reading, Listed]]  # each file of one command


def list_table(reading: Reading) -> Listed:
    layout = Layout(reading.kind, reading.options)
    join_header_rows(reading, layout)
    headings = reading.grid.header
    reading.found = {f: m[0] for f, m in layout.matches(headings).items() if m}
    if not layout.score(headings) >= 1:
        layout.locate(reading.grid.source, headings)
    long, wide = layout.long_columns(headings), layout.period_columns(headings)
    figures = [reading.grid.columns[place] for place in (long[1:] if long else wide)]
    figures = figures or reading.columns(*reading.figures)
    if reading.grid.format not in (QUERY, "Parquet"):
        skip_stray_rows(reading, figures)
    choices = keep_chosen(reading)
    if wide:
        headings = [*headings, *stack_periods(reading, layout)]
        layout = Layout(reading.kind, reading.options)
    joined = join_period(reading, layout)
    date_by_header(reading)
    if long := layout.long_columns(reading.grid.header):
        headings = [*headings, *_widened(reading, layout, *long)]
    else:
        _state_headings(reading)
    numbers = _figures(reading)
    money = [name for name in numbers if name in MONEY]
    totals = total_rows(reading, np.column_stack([numbers[name].values for name in money]))
    reading.skip(totals, "a total of other rows")
    reading.grid.refuse_ragged()
    kept = ~totals
    kept[kept] = ~skip_non_banks(reading)  # only now, since a row of totals includes them
    days = cells.periods(reading)
    if not long:
        check_headed_periods(reading, days.unique().to_pylist())
        state_columns(reading, days, np.ones(len(days), dtype=bool), money)
    table = _typed(reading, days, numbers, kept)
    maturities = refuse_other_meanings(reading, table) if reading.kind == "exposures" else None
    if doubt := check_dimensions(reading, days):
        table = with_doubt(table, reading.kind, doubt)
    if reading.kind == "exposures":
        table = as_lent(reading, table)
    _warn_of_blanks(reading)
    _account_for_columns(reading, joined)
    return Listed(table, headings, choices, maturities)


def with_doubt(table: pa.Table, kind: str, doubt: Doubt) -> pa.Table:
    """On one row of each period, which is the same in any order of the rows."""
    order = _SCHEMAS[kind].names[: len(KEYS[kind]) + 2]  # the period, the keys and the first figure
    rows = table.select(order).append_column("at", pa.array(np.arange(len(table))))
    rows = rows.filter(doubt.rows).sort_by([(name, "ascending") for name in order])
    firsts = rows.group_by("period", use_threads=False).aggregate([("at", "first")])["at_first"]
    column = _sparse(dict.fromkeys(firsts.to_pylist(), doubt.message), len(table))
    if "doubt" in table.column_names:
        column, table = pc.coalesce(table["doubt"], column), table.drop_columns("doubt")
    return table.append_column("doubt", column)


def with_faults(table: pa.Table, faults: dict[int, str]) -> pa.Table:
    return table.append_column("fault", _sparse(faults, len(table))) if faults else table


def _sparse(texts: dict[int, str], size: int) -> pa.Array:
    places = np.full(size, -1)
    places[list(texts)] = np.arange(len(texts))
    return pa.array(texts.values(), pa.string()).take(pa.array(places, mask=places < 0))


def _widened(reading: Reading, layout: Layout, item: int, value: int) -> list[str]:
    """Returns the items. Units are looked at first, since each item's row may have its own."""
    items = reading.grid.columns[item].distinct
    reading.grid.refuse_ragged()
    wanted = keep_wanted_items(reading, layout, item)
    heading = reading.grid.columns[value].header
    for name in (name for names in wanted.values() for name in names):
        reading.subheadings[name] = [heading, *reading.subheadings.get(heading, ())]
    state_headings(reading, {field: names for field, names in wanted.items() if field in MONEY})
    days = cells.periods(reading)
    for figure in (name for name in wanted if name in MONEY):
        state_columns(reading, days, rows_of(reading.grid.columns[item], wanted[figure]), [figure])
    widen(reading, item, value, wanted)
    return list(map(whole_code, items))


def _state_headings(reading: Reading) -> None:
    fields = (name for name in reading.figures if name in MONEY)
    state_headings(reading, {name: [c.header for c in reading.columns(name)] for name in fields})


def _figures(reading: Reading) -> dict[str, Numbers]:
    columns = reading.columns(*reading.figures)
    parsed = parse_numbers(
        reading.grid, columns, reading.options.decimal, reading.load.decimal_marks
    )
    read = dict(zip(columns, parsed, strict=True))
    for name in (name for name in reading.figures if name in MONEY):
        for column in reading.columns(name):
            state_signs(reading, name, read[column])
    report_marks(reading, read)
    return {name: _added({c: read[c] for c in reading.columns(name)}) for name in reading.figures}


def state_signs(reading: Reading, name: str, numbers: Numbers) -> None:
    grid = reading.grid
    for sign, index in numbers.currencies.items():
        where = f"{sign} in {grid.source}, row {grid.rows[index]}"
        reading.statements.append(Statement(name, Unit(sign), where, in_heading=False))


def _added(parts: dict[Column, Numbers]) -> Numbers:
    """An empty part counts as nothing, unless all are empty. One marked as missing does not."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    nil = [nil_cells(column) for column in parts]
    values = [
        np.where(blank, 0, one.values) for blank, one in zip(nil, parts.values(), strict=True)
    ]
    faults = {index: fault for one in parts.values() for index, fault in one.faults.items()}
    return Numbers(np.where(np.all(nil, axis=0), np.nan, np.sum(values, axis=0)), faults)


def _typed(reading: Reading, days: pa.Array, numbers: dict[str, Numbers], kept: Mask) -> pa.Table:
    """`numbers` still have the rows that are not `kept`."""
    grid, schema, values = reading.grid, _SCHEMAS[reading.kind], [days]
    for name, kind in zip(schema.names[1:], schema.types[1:], strict=True):
        if name in numbers:
            scaled = numbers[name].values[kept] * reading.options.scale.get(name, 1)
            values.append(pa.array(scaled, from_pandas=True))
        elif name in reading.found:
            values.append(cells.texts(grid, reading.columns(name)[0], name))
        else:
            values.append(pa.nulls(len(days), kind))
    table = pa.table(values, schema=schema).append_column("row", pa.array(grid.rows))
    place = np.cumsum(kept) - 1
    faults = {i: fault for one in reversed(numbers.values()) for i, fault in one.faults.items()}
    table = with_faults(
        table, {place[index]: fault for index, fault in faults.items() if kept[index]}
    )
    for column in reading.columns("estimated"):
        if (marked := column.where(lambda cell: words_of(cell) in _YES)).any():
            table = table.append_column("estimated", pa.array(marked))
    return table


def _warn_of_blanks(reading: Reading) -> None:
    grid = reading.grid
    for column in reading.columns("group", "layer") if grid.format == "xlsb" else ():
        if not column.filled.all():
            message = (
                f"{grid.source}: column {column.header!r} has empty cells, and in an xlsb file "
                "merged ones look the same. If it has any, save it as xlsx"
            )
            reading.find("blank_cells", "warning", message)


def _account_for_columns(reading: Reading, joined: tuple[str, ...]) -> None:
    account, scale = reading.account, reading.options.scale
    for name, match in reading.found.items():
        columns = [column.header for column in reading.columns(name)]
        columns = list(joined) if joined and name == "period" else columns
        ours = "start" if name == "period" and reading.has_deals else name
        account.read.append(
            ColumnRead(field=ours, columns=columns, by=match.by, factor=scale.get(name))
        )
    account.notes = list(dict.fromkeys(account.notes))
    account.not_read += [
        c.header or "(no header)" for c in reading.unread if c.header or c.filled.any()
    ]
