"""What the demo says while its daemon works."""

import textwrap
import time
from collections.abc import Callable, Mapping
from datetime import date

import sqlalchemy as sa

from riskgap.assessment.wording import percent
from riskgap.cli.common.output import show_link, tell
from riskgap.daemon.server import HttpServer
from riskgap.monitoring.signals import ALERTS
from riskgap.monitoring.status import MarketStatus
from riskgap.monitoring.wording import beside_current_gap, episode_text
from riskgap.storage import changes
from riskgap.storage.server.connection import DATABASE_ERRORS
from riskgap.storage.status import load_statuses
from riskgap.web.markup.links import address

LOOK_EVERY, TELL_EVERY = 0.3, 5.0  # seconds
SLOW_START = 20  # seconds without a solve, which most likely means compiling
WIDTH = 100


def narrate(
    engine: sa.Engine,
    periods: Mapping[str, int],
    stream: str,
    arrivals: Mapping[date, Callable[[], object]],
    server: HttpServer | None,
) -> None:
    """Waits for so many `periods` of each market. Then it loads the stream's days, one by one."""
    if server:
        tell("The page fills as the periods are assessed.")
        _invite(server, "/")
    statuses = _await_benchmarks(engine, periods)
    _conclude([one for one in statuses if not (arrivals and one.market == stream)])
    if arrivals:
        tell("")
    for day, load in arrivals.items():
        load()
        while not ((found := _statuses(engine, [stream])) and _is_judged(found[0], day)):
            time.sleep(LOOK_EVERY)
        raised = [ALERTS[one.signal] for one in found[0].signals if one.episode]
        share = percent(found[0].avoidable_share)
        tell(f"{stream}, {day}: {share} avoidable, {' and '.join(raised) or 'no episode'}.")
    if arrivals:
        _conclude(found)
    if server:
        alerted = (one.market for one in statuses if any(s.episode for s in one.signals))
        tell("")
        _invite(server, address("/", market=next(alerted, None)))
        tell("Ctrl-C stops the demo.")


def _await_benchmarks(engine: sa.Engine, periods: Mapping[str, int]) -> list[MarketStatus]:
    total, told, started = sum(periods.values()), 0, time.monotonic()
    due, may_be_compiling = started, True
    while True:
        statuses = _statuses(engine, list(periods))
        done = min(sum(_concluded(status) for status in statuses), total)
        if done == total and all(map(_is_judged, statuses)):
            return statuses
        if done > told and time.monotonic() >= due:
            tell(f"Found the benchmarks of {done} of {total} periods.")
            told, due = done, time.monotonic() + TELL_EVERY
        if not done and may_be_compiling and time.monotonic() > started + SLOW_START:
            tell("The first solve after an install compiles the solver, for a minute or two.")
            may_be_compiling = False
        time.sleep(LOOK_EVERY)


def _statuses(engine: sa.Engine, markets: list[str]) -> list[MarketStatus]:
    """None while reports wait, since an earlier demo's status may stand still."""
    try:
        with engine.connect() as connection:
            return [] if changes.pending(connection) else load_statuses(connection, markets)
    except DATABASE_ERRORS:  # the daemon says so itself, or is stopping
        return []


def _concluded(status: MarketStatus) -> int:
    return status.periods.get("assessed", 0) + status.periods.get("failed", 0)


def _is_judged(status: MarketStatus, day: date | None = None) -> bool:
    if day and status.gap_period != day and not status.problems:
        return False
    if status.periods.get("measured") or status.within_limits_state == "waiting":
        return False
    return not any(one.waiting or (one.episode and not one.episode.cause) for one in status.signals)


def _conclude(statuses: list[MarketStatus]) -> None:
    for status in statuses:
        episodes = [one.episode for one in status.signals if one.episode]
        names = " and ".join(ALERTS[one.signal] for one in episodes)
        said = f"{names}. {episode_text(episodes[0])}" if episodes else "no episode."
        tell("")
        for paragraph in (f"{status.market}: {said}", _gaps(status)):
            for line in textwrap.wrap(paragraph, WIDTH, break_on_hyphens=False):
                tell(line)


def _invite(server: HttpServer, page: str) -> None:
    if not show_link("Open the page: ", server.link(page)):
        tell(f"Open the page: {server.page_address}{page}")
        if server.access.own_token_file:
            tell(f"As the password, give the token in {server.access.own_token_file}")


def _gaps(status: MarketStatus) -> str:
    if status.avoidable_share is None:
        return ""
    avoidable = f"{status.avoidable_share:.1%} of its risk is due to the network's structure."
    return " ".join([avoidable, *beside_current_gap(status)])
