"""Flags that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import date
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from riskgap.intake.tables.periods import period_argument
from riskgap.intake.tables.read_options import DateOrder, Decimal, MatrixSide, ReadOptions

if TYPE_CHECKING:
    from riskgap.intake.reports import Reports


def _flag(text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, show_default=False, **more)


Config = Annotated[Path | None, _flag("The TOML file of settings.", metavar="FILE")]
Json = Annotated[bool, _flag("Print JSON instead of tables.", "--json")]
MarketName = Annotated[str | None, _flag("The market, if the store has several.", metavar="NAME")]
Period = Annotated[
    str | None,
    _flag("The period to use, such as 2024Q4. Also dates a file that has none.", metavar="DATE"),
]
SettingsOf = Annotated[str, Option(help="Use this market's settings.", metavar="NAME")]
AssessmentId = Annotated[int | None, _flag("An assessment, as `history` lists them.", "--id")]
TimeLimit = Annotated[
    float | None, _flag("Seconds to optimise one period for (default 60).", metavar="SECONDS")
]
WorkLimit = Annotated[
    float | None, _flag("Stop by work instead of time, for a repeatable result.", metavar="UNITS")
]
Objective = Annotated[
    Literal["debtrank", "debtrank2"] | None,
    _flag("The measure that the benchmark lowers, and that the gap is in (default debtrank)."),
]
Top = Annotated[int | None, _flag("Keep only the N largest banks by total assets.", metavar="N")]


@dataclass(frozen=True)
class Files:
    banks: Annotated[
        Path | None, _flag("Balance sheets: CSV, TSV, xlsx or Parquet.", metavar="FILE")
    ] = None
    exposures: Annotated[
        Path | None,
        _flag("Loans. Without them, the network is estimated from totals.", metavar="FILE"),
    ] = None
    period: Period = None
    mapping: Annotated[
        list[str] | None,
        _flag("Your name for one of our columns. Repeatable.", "--map", metavar="OURS=YOURS"),
    ] = None
    matrix: Annotated[
        MatrixSide | None, _flag("The exposures are a matrix, with this side lending.")
    ] = None
    decimal: Annotated[Decimal | None, _flag("The decimal mark, if ambiguous.")] = None
    date_order: Annotated[DateOrder | None, _flag("For dates like 03/04/2024.")] = None
    encoding: Annotated[str | None, _flag("Such as cp1250.", metavar="NAME")] = None
    banks_sheet: Annotated[str | None, _flag("In a workbook.", metavar="NAME")] = None
    exposures_sheet: Annotated[str | None, _flag("In a workbook.", metavar="NAME")] = None

    @property
    def day(self) -> date | None:
        return day_of(self.period, self.date_order)

    def read(self) -> "Reports":
        from riskgap.intake.tables.files import read_files
        from riskgap.intake.tables.headers import parse_mapping

        same = {f.name: getattr(self, f.name) for f in fields(ReadOptions)[2:]}
        options = ReadOptions(parse_mapping(self.mapping or ()), self.day, **same)
        return read_files(self.banks, self.exposures, options)


@dataclass(frozen=True)
class Solving:
    time_limit: TimeLimit = None
    work_limit: WorkLimit = None
    seed: Annotated[int | None, _flag("Of the search (default 0).", metavar="N")] = None
    method: Annotated[
        Literal["refined", "paper"] | None,
        _flag("`paper` takes the MILP's network as the benchmark."),
    ] = None
    objective: Objective = None
    exposure_limit: Annotated[
        float | None,
        _flag("No benchmark loan above this share of the lender's equity.", metavar="SHARE"),
    ] = None
    credit_risk_constraint: Annotated[
        bool | None, _flag("Keep each lender's average credit risk (the default).")
    ] = None
    top: Top = None


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show a `Files` or `Solving` parameter to Typer as its separate flags."""
    parameters = inspect.signature(command).parameters
    groups = {
        name: p.annotation for name, p in parameters.items() if p.annotation in (Files, Solving)
    }

    @wraps(command)
    def gather(**flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(**{f.name: flags.pop(f.name) for f in fields(group)})
        command(**flags)

    flat = [
        flag.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for flag in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [parameter]
        )
    ]
    gather.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    gather.__annotations__ = {flag.name: flag.annotation for flag in flat}
    return gather


def day_of(period: str | None, order: DateOrder | None = None) -> date | None:
    return None if period is None else period_argument(period, order)
