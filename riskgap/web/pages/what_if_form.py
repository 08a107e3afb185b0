"""The form for changes to loans and equity, and DebtRank before and after them."""

from itertools import zip_longest
from typing import Any

from riskgap.assessment.what_if import what_if
from riskgap.errors import InputError
from riskgap.web.pages.downloads import download_rows
from riskgap.web.pages.request import Request, Served
from riskgap.web.pages.selection import Selection

MOST_CHANGES = 200


def what_if_page(selection: Selection) -> Served:
    request, assessment = selection.request, selection.assessment
    loans, equity = _rows(request, "lender", "borrower", "amount"), _rows(request, "bank", "equity")
    form: dict[str, Any] = {"loans": loans, "equity": equity, "effect": None, "error": None}
    # A link may name a bank, and leave its change to be filled in.
    if not any(row[-1].strip() for row in (*loans, *equity)):
        return selection.page("what_if.html", **form)
    try:
        if len(loans) + len(equity) > MOST_CHANGES:
            raise InputError(f"at most {MOST_CHANGES} changes can be made here")
        new_loans = {(a, b): value for (a, b), value in _changes(selection, loans, "loan").items()}
        new_equity = {
            bank: value for (bank,), value in _changes(selection, equity, "equity").items()
        }
        effect = what_if(assessment, new_loans, new_equity)
    except InputError as error:
        return selection.page("what_if.html", 400, **form | {"error": str(error)})
    if request.wants_csv:
        return download_rows(selection, "what-if", [bank.model_dump() for bank in effect.banks])
    moved = [bank for bank in effect.banks if abs(bank.after - bank.before) > 1e-12]
    return selection.page("what_if.html", **form | {"effect": effect}, moved=moved)


def _rows(request: Request, *names: str) -> list[tuple[str, ...]]:
    rows = zip_longest(*map(request.all, names), fillvalue="")
    return [row for row in rows if any(cell.strip() for cell in row)]


def _changes(
    selection: Selection, rows: list[tuple[str, ...]], kind: str
) -> dict[tuple[str, ...], str]:
    """By the banks in each row."""
    changes = {}
    for number, (*typed, value) in enumerate(rows, 1):
        banks = tuple(map(selection.identifier, typed))
        if not (all(banks) and value.strip()):
            raise InputError(f"{kind} row {number} is only partly filled in")
        if banks in changes:
            raise InputError(f"{kind} row {number} repeats an earlier one")
        changes[banks] = value
    return changes
