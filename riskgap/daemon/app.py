"""The daemon's routes."""

import gzip
import time
from collections.abc import Awaitable, Callable
from datetime import date
from functools import cache

import sqlalchemy as sa
from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse

from riskgap import __version__
from riskgap.config import Settings
from riskgap.daemon.access import Access
from riskgap.daemon.api import api_routes
from riskgap.daemon.metrics import Metrics
from riskgap.daemon.state import DaemonState
from riskgap.daemon.workload import Workload
from riskgap.report import page
from riskgap.report.stored import served_page
from riskgap.storage.connection import DATABASE_ERRORS, snapshot
from riskgap.storage.history import NotFoundError
from riskgap.storage.store import store_url

OPEN_ROUTES = ("/healthz", "/readyz")
LONGEST_CYCLE = 900  # seconds; measuring ten thousand banks takes minutes
HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cache-Control": "no-store",
}


def create_app(
    engine: sa.Engine, state: DaemonState, settings: Settings, access: Access
) -> FastAPI:
    # The interactive documentation pages would load scripts from the internet.
    app = FastAPI(
        title="riskgap",
        version=__version__,
        openapi_url="/api/v1/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    workload = Workload(store_url(settings))
    app.include_router(api_routes(engine, state, workload))
    metrics = Metrics(state, settings)

    @app.middleware("http")
    async def guard(request: Request, serve: Callable[[Request], Awaitable[Response]]) -> Response:
        if request.scope["path"] not in OPEN_ROUTES:
            if not access.serves(request.headers.get("host", "")):
                return _failure(request, 421, "without a token, only loopback names are served")
            if not access.admits(request.headers.get("authorization", "")):
                refusal = JSONResponse({"detail": "a token is needed"}, 401)
                for scheme in ("Bearer", "Basic"):
                    refusal.headers.append("WWW-Authenticate", f'{scheme} realm="riskgap"')
                return refusal
        try:
            response = await serve(request)
        except NotFoundError as error:
            response = _failure(request, 404, str(error))
        except DATABASE_ERRORS:
            response = _failure(request, 503, "the database is out of reach")
        for name, value in HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    # These three are coroutines so that they never queue behind pages that wait for the database.
    @app.get("/metrics", include_in_schema=False)
    async def scrape() -> Response:
        return Response(metrics.text(), media_type="text/plain; version=0.0.4; charset=utf-8")

    @app.get("/healthz", include_in_schema=False)
    async def alive() -> Response:
        stale = time.monotonic() - state.alive_at > LONGEST_CYCLE + settings.poll_interval
        return PlainTextResponse(*(("the loop is stale\n", 503) if stale else ("ok\n", 200)))

    @app.get("/readyz", include_in_schema=False)
    async def ready() -> Response:
        return PlainTextResponse(*(("ok\n", 200) if state.database_up else ("no database\n", 503)))

    @app.get("/", include_in_schema=False)
    def front(market: str | None = None, period: date | None = None) -> Response:
        with snapshot(engine) as connection:
            return HTMLResponse(served_page(connection, market, period))

    @app.get(f"/{page.CHART_LIBRARY_PATH}", include_in_schema=False)
    def chart_library(request: Request) -> Response:
        headers = {"Cache-Control": "private, max-age=86400", "Vary": "Accept-Encoding"}
        if "gzip" not in request.headers.get("accept-encoding", ""):
            return Response(page.chart_library(), 200, headers, "text/javascript")
        headers["Content-Encoding"] = "gzip"
        return Response(_packed_chart_library(), 200, headers, "text/javascript")

    return app


@cache
def _packed_chart_library() -> bytes:
    return gzip.compress(page.chart_library().encode(), 5)


def _failure(request: Request, code: int, reason: str) -> Response:
    if request.scope["path"] == "/":
        return HTMLResponse(page.notice_page(reason), code)
    return JSONResponse({"detail": reason}, code)
