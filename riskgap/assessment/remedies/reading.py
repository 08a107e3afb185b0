"""A plan or a placement back from the file that `--out` wrote, for a stress test."""

import re
from collections.abc import Container, Mapping, Sequence
from pathlib import Path

from riskgap.assessment.remedies.tables import added_equity, network_of
from riskgap.common.writing import unguarded
from riskgap.errors import InputError
from riskgap.intake.formats.grid import Wanted
from riskgap.intake.limits import LARGEST
from riskgap.intake.tables.sources import grids_from
from riskgap.risk.arrays import Floats
from riskgap.risk.feasibility import faults
from riskgap.risk.market import Market
from riskgap.risk.network import Network

_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def read_plan(path: Path, market: Market) -> Network:
    """Raises InputError unless every bank lends and borrows as much as in the market."""
    banks, layered = set(market.banks), market.layers != ("",)
    keys: dict[str, Container[str]] = {"layer": market.layers} if layered else {}
    loans = _amounts(path, keys | {"borrower": banks, "lender": banks}, "amount")
    network = network_of(
        market, {(key[0] if layered else "", key[-2], key[-1]): n for key, n in loans.items()}
    )
    if found := faults(market, network, credit_risk_constraint=False):
        raise InputError(f"{path}: it is no plan for this period, since {found[0]}")
    return network


def read_capital(path: Path, market: Market) -> Floats:
    """The new equity of each bank. One that is not listed gets none."""
    amounts = _amounts(path, {"bank": set(market.banks)}, "added")
    return added_equity(market, {bank: added for (bank,), added in amounts.items()}, str(path))


def _amounts(
    path: Path, keys: Mapping[str, Container[str]], figure: str
) -> dict[tuple[str, ...], float]:
    """`keys` has the values that each of those columns may hold."""
    names = [*keys, figure]

    def score(header: Sequence[str]) -> float:
        return len({cell.strip().lower() for cell in header} & {*names}) / len(names)

    grids = (
        list(grids_from(path, figure, Wanted(score), lambda _: 0, {})) if not path.is_dir() else []
    )
    if len(grids) != 1:
        raise InputError(f"{path}: name one file with one table, as --out wrote it")
    grid, amounts = grids[0].without_empty_rows(), {}
    grid.refuse_ragged()
    header = [name.lower() for name in grid.header]
    if unclear := [name for name in names if header.count(name) != 1]:
        raise InputError(f"{grid.source}: it needs one column {unclear[0]!r}, as --out wrote it")
    if not len(grid.rows):
        raise InputError(f"{grid.source}: no rows")
    *labels, numbers = (grid.columns[header.index(name)] for name in names)
    for row in range(len(grid.rows)):
        key = tuple(unguarded(column.cell(row)) for column in labels)
        for column, value, known in zip(labels, key, keys.values(), strict=True):
            if value not in known:
                raise grid.fault(column, row, "is not in the market")
        if key in amounts:
            raise grid.fault(labels[-1], row, "is listed twice")
        if not grid.point_is_decimal and _GROUPED.fullmatch(numbers.cell(row)):
            raise grid.fault(numbers, row, "may have a decimal point or a thousands mark")
        try:
            amounts[key] = float(numbers.cell(row))
        except ValueError:
            raise grid.fault(numbers, row, "is not a plain number such as 1234.5") from None
        if not 0 <= amounts[key] < LARGEST:
            raise grid.fault(numbers, row, "is negative, or no amount")
    return amounts
