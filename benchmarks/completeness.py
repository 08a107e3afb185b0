"""How often whole periods are held back, and how wrong a period can be that is not.

python -m benchmarks.completeness FOLDER...    each has banks.csv and exposures.csv of whole periods
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import typer

from benchmarks.common import print_markdown
from riskgap.intake.policy import Policy
from riskgap.intake.reports import OWNERS, Reports
from riskgap.intake.rules.prepare import Examination, examine
from riskgap.intake.tables.files import read_files
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.risk.peak import peak_debtrank

LOST = 0.35  # of the volume


def cut_short(rows: Reports, lost: float, rng: np.random.Generator) -> list[Reports]:
    """The first rows, in each of five orders."""
    loans, amounts, parts = rows.exposures, rows.exposures["amount"].to_numpy(), []
    codes = (loans[column].to_pylist() for column in ("lender", "borrower"))
    for key in (rng.random(len(amounts)), amounts, -amounts, *codes):
        order = np.argsort(key, kind="stable")
        kept = np.searchsorted(amounts[order].cumsum(), (1 - lost) * amounts.sum())
        parts.append(replace(rows, exposures=loans.take(order[: max(kept, 1)])))
    return parts


def with_one_fault(rows: Reports) -> Iterator[Reports]:
    """Each lender's loans, and each bank's balance sheet: left out, or in thousands."""
    for kind, owner in OWNERS.items():
        table = getattr(rows, kind)
        for bank in table[owner].unique():
            theirs, scaled = pc.equal(table[owner], bank), table
            for place, column in enumerate(table.schema):
                if column.type == pa.float64() and column.name != "credit_risk":
                    values = pc.if_else(theirs, pc.divide(table[place], 1000), table[place])
                    scaled = scaled.set_column(place, column.name, values)
            yield from (
                replace(rows, **{kind: one}) for one in (table.filter(pc.invert(theirs)), scaled)
            )


def peak_if_current(examined: Examination) -> float | None:
    is_held = examined.error or examined.quality.incomplete
    return None if is_held else peak_debtrank(examined.prepared().market)


def results(folder: Path, spoilt: int) -> list[object]:
    reports = read_files(folder / "banks.csv", folder / "exposures.csv", ReadOptions())
    rng, profile, held, errors, caught = np.random.default_rng(0), None, [], [], []
    chosen = reports.periods[: 0 : -max((len(reports.periods) - 1) // spoilt, 1)][:spoilt]
    for period, rows in reports.by_period():
        again = partial(
            examine, period=period, policy=Policy(), previous=profile, filings_of=reports.of_period
        )
        held.append((true := peak_if_current(whole := again(rows))) is None)
        if true and period in chosen:
            peaks = (peak_if_current(again(one)) for one in with_one_fault(rows))
            errors += [np.nan if peak is None else abs(peak / true - 1) for peak in peaks]
            caught += [not peak_if_current(again(one)) for one in cut_short(rows, LOST, rng)]
        profile = whole.profile
    off = np.array(errors)
    counts = len(held), sum(held), len(off), np.isnan(off).sum(), (off > 0.03).sum()
    return [folder.name, *counts, f"{np.nanmax([0, *off]):.1%}", f"{sum(caught)} of {len(caught)}"]


def main(folders: list[Path], spoilt: int = 10) -> None:
    headings = ["History", "Periods", "Held back", "Faults", "Held back", "Over 3% off", "Worst"]
    print_markdown([*headings, f"Cut by {LOST:.0%}"], (results(one, spoilt) for one in folders))


if __name__ == "__main__":
    typer.run(main)
