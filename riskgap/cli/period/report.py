"""`report`: the page as one file."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

from riskgap.cli.common.options import Config, day_of
from riskgap.cli.common.output import say, solver_in_this_process, tell
from riskgap.cli.common.sources import reading_store


def report(
    out: Annotated[Path, Option(help="The file to write.", metavar="FILE")] = Path("report.html"),
    market: Annotated[str | None, Option(help="Only this market.", metavar="NAME")] = None,
    period: Annotated[str | None, Option(help="The period to open on.", metavar="DATE")] = None,
    periods: Annotated[int, Option(min=1, help="How many periods of each market.")] = 12,
    since: Annotated[
        str | None,
        Option(help="Open with a one-page briefing on the change since then.", metavar="DATE"),
    ] = None,
    config: Config = None,
) -> None:
    """Write the page as one self-contained HTML file."""
    from riskgap.audit.checksums import page_is_intact
    from riskgap.audit.saving import check_page
    from riskgap.common.writing import write_files
    from riskgap.web.from_store import report_page

    out = out / "report.html" if out.is_dir() or not out.suffix else out
    # A link, such as one to the page that a server shows, stays a link.
    target = Path(os.path.realpath(out)) if out.is_symlink() else out
    with reading_store(config) as connection, solver_in_this_process():
        page = report_page(connection, market, day_of(period), periods, day_of(since))
    check_page(target)
    of_a_bundle = target.exists() and page_is_intact(target.read_bytes())
    write_files({target: page})
    if of_a_bundle:
        tell(f"warning: {out} was a bundle's page, and that bundle no longer verifies")
    say(f"Wrote {out}.")
