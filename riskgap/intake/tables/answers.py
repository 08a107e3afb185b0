"""The answer to a warehouse's query, as typed rows."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from riskgap.errors import InputError
from riskgap.intake.formats.delimited import read_delimited
from riskgap.intake.formats.grid import Wanted
from riskgap.intake.reports import DEAL_SCHEMA
from riskgap.intake.tables.checks.meanings import refuse_deals
from riskgap.intake.tables.headers import Layout
from riskgap.intake.tables.lists import list_table
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.intake.tables.reading import QUERY, Reading

_OPTIONS = ReadOptions(decimal="point")


def answer_table(answer: bytes, kind: str, source: str) -> pa.Table:
    """`answer` is CSV with a header, and `kind` is "banks" or "exposures"."""
    try:
        grid = read_delimited(source, answer, Wanted(Layout(kind, _OPTIONS).score))
        read = list_table(Reading(kind, replace(grid, format=QUERY), _OPTIONS, frozenset()))
        refuse_deals([read.maturities] if read.maturities else [])
    except InputError as error:
        advice = "A query takes no reading options: choose its rows and columns in the SQL"
        raise InputError(f"{error}. {advice}") from None
    # Row numbers would mean nothing in an answer that has no order.
    table = read.table.drop_columns("row")
    if "id" in table.column_names:
        _refuse_versions(table, source)
    return table


def _refuse_versions(deals: pa.Table, source: str) -> None:
    named = deals.filter(pc.is_valid(deals["id"])).select(DEAL_SCHEMA.names)
    distinct = named.group_by(named.column_names).aggregate([])
    counts = distinct.group_by(["lender", "id"]).aggregate([([], "count_all")])
    for twice in counts.filter(pc.field("count_all") > 1).sort_by("id").slice(0, 1).to_pylist():
        raise InputError(
            f"{source}: deal {twice['id']!r} of lender {twice['lender']!r} has different rows, and "
            "an answer has no order. Select only each deal's last version"
        )
