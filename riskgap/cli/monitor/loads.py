"""`loads`, and the undoing of one."""

from pathlib import Path
from typing import TYPE_CHECKING

from riskgap.cli.common.options import Config, Json, MarketName
from riskgap.cli.common.output import print_json, print_table, say
from riskgap.cli.common.sources import reading_store

if TYPE_CHECKING:
    from riskgap.storage.loads import Load


def loads(market: MarketName = None, as_json: Json = False, config: Config = None) -> None:
    """List every load. It says who made it, when, from which files, and what it replaced."""
    from riskgap.storage.loads import every

    with reading_store(config) as connection:
        found = every(connection, market)
    if as_json:
        return print_json({"loads": [one.model_dump(mode="json") for one in found]})
    if not found:
        return say("No load is on record" + f" for market {market!r}" * bool(market) + ".")
    headings = ["Load", "Market", "When", "By", "Periods", "What", "Rows", "Replaced"]
    return print_table(headings, map(_row, found), words=6, keys=1)


def _row(load: "Load") -> list[object]:
    days = load.periods
    periods = f"{days[0]} to {days[-1]}" if days[1:] else "".join(map(str, days))
    what = ", ".join(Path(file.name).name for file in load.files[:3]) + ", …" * bool(load.files[3:])
    what = f"undoes {load.undoes}" if load.undoes else what
    made = f"{load.created_at:%Y-%m-%d %H:%M}", load.made_by
    fate = f" (undone by {load.undone_by})" if load.undone_by else ""
    counts = f"{load.rows_written:,}", f"{load.rows_replaced:,}"
    return [load.id, load.market, *made, periods, what + fate, *counts]


def undo_load(
    number: int, market: str | None, person: str | None, reason: str | None, config: Path | None
) -> None:
    from riskgap.config import load_settings
    from riskgap.jobs.loading.undoing import undo
    from riskgap.storage.server.store import opened
    from riskgap.storage.signature import Signature

    signature = Signature.of(person, reason)
    with opened(load_settings(config)) as engine, engine.begin() as connection:
        undoing = undo(connection, number, market, signature)
    say(f"Load {undoing}: load {number} is undone, and the rows that it replaced are back.")
