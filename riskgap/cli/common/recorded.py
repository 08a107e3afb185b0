"""A period as a bundle or the store has it, and the flags that do not go with either."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Option

from riskgap import DEFAULT_MARKET
from riskgap.cli.common.options import Files
from riskgap.cli.common.sources import reading_store
from riskgap.errors import InputError

if TYPE_CHECKING:
    from riskgap.benchmark.options import SolveOptions
    from riskgap.intake.prepared import PreparedPeriod
    from riskgap.risk.network import Network

Bundle = Annotated[
    Path | None,
    Option(help="A folder from `export` or `analyse --out`.", metavar="DIR", show_default=False),
]


class Recorded(NamedTuple):
    market: str
    prepared: "PreparedPeriod"
    networks: dict[str, "Network"]
    options: "SolveOptions | None"


def recorded_period(
    bundle: Path | None, market: str | None, files: Files, chosen: int | None, config: Path | None
) -> Recorded:
    if bundle:
        from riskgap.audit.bundle import read_intact, read_summary
        from riskgap.upgrade import summary_from

        refuse_flags({"market": market, "period": files.period, "id": chosen}, "with --bundle")
        prepared, networks = read_intact(bundle)
        return Recorded(
            DEFAULT_MARKET, prepared, networks, summary_from(read_summary(bundle)).options
        )
    from riskgap.assessment.remedies.question import recorded_options
    from riskgap.storage.queries import history

    if chosen is not None:
        refuse_flags({"market": market, "period": files.period}, "with --id")
    with reading_store(config) as connection:
        stored = history.find(connection, market, files.day, chosen)
    found = stored.assessment
    return Recorded(stored.market, found.input, found.networks, recorded_options(found))


def refuse_flags(flags: Mapping[str, object], where: str) -> None:
    """By their parameters' names. Those that were not given pass."""
    for name, value in flags.items():
        if value not in (None, [], ()):
            flag = "map" if name == "mapping" else name.replace("_", "-")
            raise InputError(f"--{flag} has no effect {where}")
