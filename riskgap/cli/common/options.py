"""Flags that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property, partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from riskgap import DEFAULT_MARKET
from riskgap.cli.common.limit_flags import ExposureLimit, ExposureLimitAmount, Gsii, GsiiLimit
from riskgap.intake.tables.periods import period_argument
from riskgap.intake.tables.read_options import DateOrder, Decimal, Epoch, MatrixSide, ReadOptions

if TYPE_CHECKING:
    from riskgap.config import MarketSettings
    from riskgap.intake.losses import LossesFile
    from riskgap.intake.policy import Policy
    from riskgap.intake.reports import Reports


def _flag(text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, show_default=False, **more)


Config = Annotated[Path | None, _flag("The TOML file of settings.", metavar="FILE")]
WHO = "Who does this, for the record. Default: the system's user."
By = Annotated[str | None, _flag(WHO, "--by", metavar="NAME")]
Details = Annotated[bool, _flag("Print all the figures after the answer.", "--details")]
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
ReportingThreshold = Annotated[
    float | None,
    _flag(
        "Loans under this share of the lender's equity need not be listed, and are estimated "
        "from each bank's totals. 0.1 for large-exposure returns.",
        metavar="SHARE",
    ),
]
Assignments = Annotated[
    list[str] | None, _flag("Any market setting. Repeatable.", "--set", metavar="NAME=VALUE")
]


def _repeatable(text: str, metavar: str, *names: str) -> Any:
    return _flag(f"{text} Repeatable.", *names, metavar=metavar)


@dataclass(frozen=True)
class Files:
    banks: Annotated[
        list[Path] | None, _repeatable("Balance sheets: a file, archive or folder.", "FILE")
    ] = None
    exposures: Annotated[
        list[Path] | None,
        _repeatable("Loans or deals. Without them, loans are estimated from totals.", "FILE"),
    ] = None
    counterparties: Annotated[
        Path | None, _flag("The borrowers' sectors (C 27.00), for --where sector=.", metavar="FILE")
    ] = None
    members: Annotated[
        Path | None, _flag("The loans to the members of groups (C 29.00).", metavar="FILE")
    ] = None
    period: Period = None
    accept: Annotated[
        bool | None, _flag("Use a period of the files even if it is incomplete.", "--accept")
    ] = None
    mapping: Annotated[
        list[str] | None,
        _repeatable("Your name for one of our columns, or a sum: A+B.", "OURS=YOURS", "--map"),
    ] = None
    where: Annotated[list[str] | None, _repeatable("Keep only these rows.", "COLUMN=VALUE")] = None
    borrowing: Annotated[
        list[str] | None, _repeatable("In these rows, the lender is the borrower.", "COLUMN=VALUE")
    ] = None
    cancelled: Annotated[
        list[str] | None, _repeatable("These rows have amount 0.", "COLUMN=VALUE")
    ] = None
    ignore: Annotated[list[str] | None, _repeatable("Do not read this column.", "COLUMN")] = None
    scale: Annotated[list[str] | None, _repeatable("Multiply a column.", "OURS=FACTOR")] = None
    long: Annotated[
        list[str] | None,
        _repeatable("The column ITEM names the figures in the column VALUE.", "ITEM=VALUE"),
    ] = None
    matrix: Annotated[
        MatrixSide | None, _flag("The exposures are a matrix, with this side lending.")
    ] = None
    decimal: Annotated[Decimal | None, _flag("The decimal mark, if ambiguous.")] = None
    date_order: Annotated[DateOrder | None, _flag("For dates like 03/04/2024.")] = None
    epoch: Annotated[Epoch | None, _flag("For periods that are counts of days.")] = None
    time_zone: Annotated[
        str | None, _flag("For periods that are timestamps, as in Europe/Vienna.", metavar="NAME")
    ] = None
    encoding: Annotated[str | None, _flag("Such as cp1250.", metavar="NAME")] = None
    banks_sheet: Annotated[str | None, _flag("In a workbook; * is all.", metavar="NAME")] = None
    exposures_sheet: Annotated[str | None, _flag("In a workbook; * is all.", metavar="NAME")] = None
    set: Assignments = None
    # No flag: the command's own --config and --market, which say where more options stand.
    origin: tuple[Path | None, str] | None = None
    # No flag: a stress test's losses, which the reading options serve too.
    beside: "LossesFile | None" = None
    # No flag: the command's own --seed, which also seeds the estimate of unlisted loans.
    estimate_seed: int | None = field(default=None, compare=False)

    @property
    def day(self) -> date | None:
        return day_of(
            self.period, self._settings.files.date_order if self.origin else self.date_order
        )

    @property
    def options(self) -> ReadOptions:
        return replace(self._settings.files, period=self.day)

    def with_assignments(self, policy: "Policy") -> "Policy":
        from riskgap.config.market import assigned

        names = assigned(self.set or ()).keys() & type(policy).model_fields.keys()
        if self.origin:
            names.add("estimate_seed")
        return policy.model_copy(
            update={name: getattr(self._settings.policy, name) for name in names}
        )

    def read(self) -> "Reports":
        return self._reports

    @cached_property
    def _reports(self) -> "Reports":
        from riskgap.intake.tables.files import read_files

        if not self.beside:
            return read_files(self.banks, self.exposures, self.options)
        options, header = self.beside.report_options(), self.beside.grid.header
        return read_files(self.banks, self.exposures, options, header)

    @cached_property
    def _settings(self) -> "MarketSettings":
        from riskgap.config import load_settings
        from riskgap.config.files import FILE_KEYS

        config, market = self.origin or (None, DEFAULT_MARKET)
        flags = {
            key: getattr(self, "mapping" if key == "map" else key) or None for key in FILE_KEYS
        }
        return load_settings(config, set=self.set, seed=self.estimate_seed, **flags).market(market)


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
    exposure_limit: ExposureLimit = None
    exposure_limit_amount: ExposureLimitAmount = None
    gsii: Gsii = None
    gsii_limit: GsiiLimit = None
    credit_risk_constraint: Annotated[
        bool | None, _flag("Keep each lender's average credit risk (the default).")
    ] = None
    top: Top = None
    set: Assignments = None


_WITHOUT_FLAG = ("origin", "beside", "estimate_seed")
_THRESHOLD_FLAG = inspect.Parameter(
    "reporting_threshold",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=ReportingThreshold,
)


def grouped(command: Callable[..., None], without: tuple[str, ...] = ()) -> Callable[..., None]:
    """Show a `Files` or `Solving` parameter to Typer as its separate flags.

    Either brings --reporting-threshold, which is passed on as if it were given with --set.
    """
    parameters = inspect.signature(command).parameters
    groups = {
        name: p.annotation for name, p in parameters.items() if p.annotation in (Files, Solving)
    }

    @wraps(command)
    def gather(**flags: Any) -> None:
        assignments = flags.pop("set", None)
        if (threshold := flags.pop("reporting_threshold", None)) is not None:
            assignments = [*(assignments or ()), f"reporting_threshold={threshold!r}"]
        shared = dict.fromkeys(_WITHOUT_FLAG) | {"set": assignments}
        shared["estimate_seed"] = flags.get("seed")
        if flags.get("banks") or flags.get("exposures"):
            shared["origin"] = flags.get("config"), flags.get("market") or DEFAULT_MARKET
        for name, group in groups.items():
            own = {
                f.name: (shared if f.name in shared else flags).get(f.name) for f in fields(group)
            }
            flags = {key: value for key, value in flags.items() if key not in own}
            if group is Solving and Files in groups.values():
                own["set"] = _beyond_reading(own["set"])
            flags[name] = group(**own)
        command(**flags)

    # By name, since both groups have --set.
    by_name = {
        flag.name: flag.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for flag in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [parameter]
        )
    }
    flat = [flag for name, flag in by_name.items() if name not in (*_WITHOUT_FLAG, *without)]
    flat.insert(flat.index(by_name["set"]), _THRESHOLD_FLAG)
    gather.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    gather.__annotations__ = {flag.name: flag.annotation for flag in flat}
    return gather


# For a command that takes every period of its files, and holds the incomplete ones back itself.
grouped_for_histories = partial(grouped, without=("accept",))


def _beyond_reading(assignments: list[str] | None) -> list[str] | None:
    """Those that `Files` does not apply, so that a command can tell if they have any effect."""
    from riskgap.config.files import FILE_KEYS
    from riskgap.config.market import assigned
    from riskgap.intake.policy import Policy

    applied = {*FILE_KEYS, *Policy.model_fields}
    return [one for one in assignments or () if applied.isdisjoint(assigned([one]))] or None


def day_of(period: str | None, order: DateOrder | None = None) -> date | None:
    return None if period is None else period_argument(period, order)
