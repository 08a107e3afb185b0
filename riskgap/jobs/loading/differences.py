"""What new rows do to a stored period, and when that is too much to be meant."""

from dataclasses import dataclass
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from riskgap.errors import InputError
from riskgap.intake.findings import Finding
from riskgap.intake.reports import Reports
from riskgap.intake.words import counted

KEYS = {"banks": ["bank"], "exposures": ["lender", "borrower", "layer"]}
NOUNS = {"banks": "balance sheets", "exposures": "links"}
ROWS_NAMED = 5


@dataclass(frozen=True)
class Difference:
    added: int = 0
    changed: int = 0
    removed: int = 0
    unchanged: int = 0

    @property
    def stored(self) -> int:
        return self.changed + self.removed + self.unchanged

    @property
    def removes_most(self) -> bool:
        return 2 * self.removed > self.stored


def removal_warning(kind: str, change: Difference) -> Finding:
    message = f"this load removes {_removed(kind, change)}"
    return Finding(code="mostly_removed", severity="warning", message=message, count=change.removed)


def removal_refusal(kind: str, change: Difference, new: Reports, period: date) -> InputError:
    rows = len(getattr(new, kind))
    places = "; ".join(new.place(kind, index) for index in range(min(rows, ROWS_NAMED)))
    more = f"; and {rows - ROWS_NAMED:,} more" if rows > ROWS_NAMED else ""
    return InputError(
        f"{period} has {counted(rows, 'row')} among those of other periods, which would remove "
        f"{_removed(kind, change)}: {places}{more}. Nothing was stored. "
        "Correct the date if it is mistyped, or else give --replace"
    )


def _removed(kind: str, change: Difference) -> str:
    return f"{change.removed:,} of the {change.stored:,} stored {NOUNS[kind]}"


def distinct(kind: str, rows: pa.Table) -> pa.Table:
    """A balance sheet that is listed twice, identically, is stored once."""
    if kind != "banks":
        return rows
    return rows.take(pc.index_in(rows["bank"].unique(), rows["bank"].combine_chunks()))


def difference(kind: str, old: pa.Table, new: pa.Table) -> Difference:
    """Counted by bank, or by link with its repeated rows added up."""
    if not len(old):
        return Difference(added=len(distinct(kind, new)))
    keys = KEYS[kind]
    figures = [name for name in old.column_names if name not in (*keys, "period")]
    sides = []
    for side, rows in (("old", old), ("new", new)):
        columns = {key: pc.fill_null(rows[key], "") for key in keys}
        rows = pa.table(columns | {name: rows[name] for name in figures})
        how = "sum" if kind == "exposures" else "min"
        grouped = rows.group_by(keys, use_threads=False).aggregate(
            [(name, how) for name in figures]
        )
        names = {f"{name}_{how}": f"{side}_{name}" for name in figures}
        sides.append(grouped.rename_columns(names))
    both = sides[0].join(sides[1], keys, join_type="inner", use_threads=False)
    same = pa.repeat(True, len(both))
    for name in figures:
        before, after = both[f"old_{name}"], both[f"new_{name}"]
        neither = pc.and_(pc.is_null(before), pc.is_null(after))
        same = pc.and_(same, pc.coalesce(pc.equal(before, after), neither))
    unchanged = pc.sum(same, min_count=0).as_py()
    return Difference(
        len(sides[1]) - len(both), len(both) - unchanged, len(sides[0]) - len(both), unchanged
    )
