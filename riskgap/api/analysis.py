"""One period, from files or data frames. It needs no database."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Protocol

from riskgap.api.notebook import log_compilation
from riskgap.api.result import File, Result
from riskgap.assessment import wording
from riskgap.assessment.limits_wording import NOT_KNOWN_WITHIN
from riskgap.assessment.period import load_solver, measure_period, solve_period
from riskgap.assessment.within_limits import solve_within_limits
from riskgap.assessment.zero_gap import NOT_KNOWN
from riskgap.config import market_settings
from riskgap.config.files import flattened, overlaid
from riskgap.intake.rules.prepare import prepare_period
from riskgap.intake.tables.files import read_files
from riskgap.intake.tables.periods import period_argument


class Frame(Protocol):
    """A data frame of pandas, or any table that Arrow can take."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Tables = File | Frame | Sequence[File | Frame]


def measure(
    banks: Tables,
    exposures: Tables | None = None,
    *,
    period: date | str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    accept: bool = False,
    **settings: Any,
) -> Result:
    """Measure the risk of one period as it is. It seeks no benchmark, so it is quick.

    Args:
        banks: The balance sheets: a file, a folder, a data frame, or a list of them.
        exposures: The loans, in the same forms. If there are none, they are estimated from each
            bank's interbank totals.
        period: A date, or text such as "2024Q4". By default it is the newest.
        columns: Maps our column names to yours, such as `{"bank": "LEI"}`.
        accept: Use the period even if it lacks filings that the earlier ones had.
        settings: The other reading options and the market settings by name, such as `top=70`. No
            configuration file is read. With `reporting_threshold=0.1`, the loans are taken for
            large-exposure returns, and the smaller ones are estimated. `exposure_limit`,
            `exposure_limit_amount`, `gsii` and `gsii_limit` set the large-exposure limits.

    Raises:
        InputError: For anything that cannot be used.
    """
    chosen = market_settings(overlaid(flattened(settings), {"map": columns} if columns else {}))
    day = period_argument(str(period), chosen.files.date_order) if period else None
    reports = read_files(banks, exposures, replace(chosen.files, period=day))
    prepared = prepare_period(reports, day, chosen.policy, accept)
    return Result(measure_period(prepared, chosen.options.limits), chosen)


def analyse(
    banks: Tables,
    exposures: Tables | None = None,
    *,
    previous: Result | None = None,
    **settings: Any,
) -> Result:
    """Measure one period, search for its benchmark, and give the gap between the two.

    If the search is stopped before it finds a safer network, it warns, and the gaps are None.

    Args:
        banks: The balance sheets, as for `measure`.
        exposures: The loans, as for `measure`.
        previous: An earlier result, from whose benchmark the search starts.
        settings: Those that `measure` takes, with `period` and the like. `time_limit` bounds the
            search in seconds, and `work_limit` does so with the same result in every run.
            `within_limits=True` adds the gap within the large-exposure limits, by a second search.

    Raises:
        InputError: For anything that cannot be used.
    """
    measured, start = measure(banks, exposures, **settings), None
    if previous and (earlier := previous._assessment).solution:
        start = earlier.input.market.rewired(earlier.networks["benchmark"])
    load_solver(measured._assessment.input.market, log_compilation)
    options = measured._settings.options
    solved = solve_period(measured._assessment, options, start)
    if not solved.has_gap:
        warnings.warn(wording.sentence(NOT_KNOWN), RuntimeWarning, stacklevel=2)
    if measured._settings.within_limits:
        solved = solve_within_limits(solved)
        if solved.has_gap and solved.no_benchmark_within_limits:
            warnings.warn(NOT_KNOWN_WITHIN, RuntimeWarning, stacklevel=2)
    return Result(solved, measured._settings)
