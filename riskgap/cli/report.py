"""`report`: the page as one file."""

from pathlib import Path
from typing import Annotated

from typer import Option

from riskgap.cli.common.options import Config, day_of
from riskgap.cli.common.output import say
from riskgap.cli.common.sources import reading_store


def report(
    out: Annotated[Path, Option(help="The file to write.", metavar="FILE")] = Path("report.html"),
    market: Annotated[str | None, Option(help="Only this market.", metavar="NAME")] = None,
    period: Annotated[str | None, Option(help="The period to open on.", metavar="DATE")] = None,
    periods: Annotated[int, Option(min=1, help="How many periods of each market.")] = 12,
    config: Config = None,
) -> None:
    """Write the page as one self-contained HTML file."""
    from riskgap.report.stored import report_page
    from riskgap.report.writing import write_files

    out = out / "report.html" if out.is_dir() or not out.suffix else out
    with reading_store(config) as connection:
        write_files({out: report_page(connection, market, day_of(period), periods)})
    say(f"Wrote {out}.")
