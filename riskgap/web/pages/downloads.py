"""A period's tables as CSV files, which say what they are of and name their banks."""

import csv
import io
from typing import Any

from riskgap.common.writing import guarded, unguarded
from riskgap.web.pages.request import Served, table_text
from riskgap.web.pages.selection import Selection

NAME_COLUMNS = {"bank": "name", "lender": "lender_name", "borrower": "borrower_name"}


def download_rows(
    selection: Selection, table: str, rows: list[dict[str, Any]], header: list[str] | None = None
) -> Served:
    """Each row also says what is to be known of its period."""
    marks = selection.marks
    columns = [*dict.fromkeys([*(header or rows[0]), *marks])]
    return download(selection, table, table_text([marks | row for row in rows], columns))


def download(selection: Selection, table: str, text: str) -> Served:
    reader, names = csv.DictReader(io.StringIO(text, newline="")), selection.banks.names
    header = [*(reader.fieldnames or ())]
    added = {
        new: code for code, new in NAME_COLUMNS.items() if code in header and new not in header
    }
    writer = csv.DictWriter(output := io.StringIO(), [*header, *added])
    writer.writeheader()
    for row in reader:
        named = {new: guarded(names.get(unguarded(row[code])) or "") for new, code in added.items()}
        writer.writerow(row | named)
    name = f"{table}-{selection.market[:60]}-{selection.period}-v{selection.version.name}"
    return Served.csv(name, output.getvalue())
