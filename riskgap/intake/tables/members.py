"""`--members`: the loans to a group's members (C 29.00) stand in for its own row (C 28.00)."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa

from riskgap.intake.tables import cells
from riskgap.intake.tables.headers import Layout
from riskgap.intake.tables.lists import Read, list_table
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.intake.tables.reading import Reading
from riskgap.intake.words import code_key

MEMBER_OF = "member_of"


def for_members(options: ReadOptions) -> ReadOptions:
    """The templates give a member's amount another column code than a group's."""
    own = options.columns.get("member_amount")
    return replace(options, columns={**options.columns, "amount": own}) if own else options


def with_members(loans: Read, members: list[Reading], banks: frozenset[str]) -> Read:
    """`members` are yet to be read, and `banks` have balance sheets.

    A member with no balance sheet counts as its group's bank, if the group has exactly one.
    """
    covered: set[tuple[object, str, str]] = set()  # period, lender and group
    read = []
    for reading in members:
        grid, non_banks = reading.grid, reading.non_banks
        place = Layout("members", reading.options).locate(grid.source, grid.header)[MEMBER_OF]
        ignore = [*reading.options.ignore, grid.header[place.places[0]]]
        # A group of firms is covered too, so its members are skipped only afterwards.
        reading.options, reading.non_banks = replace(reading.options, ignore=ignore), frozenset()
        listed = list_table(reading)
        codes = cells.texts(reading.grid, reading.grid.columns[place.places[0]], "borrower")
        groups = [code_key(code) for code in codes.to_pylist()]
        periods, lenders, borrowers = _columns(listed.table)
        covered.update(zip(periods, map(code_key, lenders), groups, strict=True))
        in_market: dict[tuple[object, str], set[str]] = defaultdict(set)
        for period, group, code, member in zip(
            periods, groups, codes.to_pylist(), borrowers, strict=True
        ):
            in_market[period, group] |= {one for one in (code, member) if code_key(one) in banks}
        firms = np.array([code_key(member) in non_banks for member in borrowers], dtype=bool)
        for row, (period, group) in enumerate(zip(periods, groups, strict=True)):
            if code_key(borrowers[row]) not in banks and len(in_market[period, group]) == 1:
                borrowers[row] = min(in_market[period, group])
        reading.skip(firms, "the borrower's sector is not chosen")
        table = listed.table.set_column(2, "borrower", pa.array(borrowers, pa.string()))
        read.append((reading, replace(listed, table=table.filter(~firms))))
    for reading, listed in loans:
        rows = zip(*_columns(listed.table), strict=True)
        own = np.array([(p, code_key(by), code_key(to)) in covered for p, by, to in rows], bool)
        reading.skip(own, "a group, whose members' rows are read instead")
        read.append((reading, replace(listed, table=listed.table.filter(~own))))
    return read


def _columns(loans: pa.Table) -> list[list]:
    return [loans[name].to_pylist() for name in ("period", "lender", "borrower")]
