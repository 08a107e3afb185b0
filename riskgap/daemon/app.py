"""The daemon's routes."""

import time
from collections.abc import Awaitable, Callable
from urllib.parse import urlencode

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse, RedirectResponse

from riskgap import __version__
from riskgap.config import Settings
from riskgap.daemon.access import Access, is_foreign
from riskgap.daemon.api import api_routes
from riskgap.daemon.metrics import Metrics
from riskgap.daemon.page_routes import page_routes, response_of
from riskgap.daemon.state import DaemonState
from riskgap.daemon.workload import Workload
from riskgap.storage.queries.history import NotFoundError
from riskgap.web.pages.request import Served
from riskgap.web.pages.site import PAGES

OPEN_ROUTES = ("/healthz", "/readyz")
LONGEST_CYCLE = 900  # seconds; storing a large solution, or waiting for a lock, can take minutes
COOKIE_SECONDS = 400 * 86_400  # the longest that browsers allow
NO_TOKEN = "a token is needed. Open the link that the daemon printed when it started"
HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cache-Control": "no-store",
}


def create_app(
    workload: Workload, state: DaemonState, settings: Settings, access: Access
) -> FastAPI:
    """Build the application that serves the pages, the JSON API, /metrics and the health checks.

    Args:
        workload: The worker processes, which answer whatever needs the store.
        state: What the daemon last knew, from which the rest is answered.
        settings: The daemon's.
        access: Who is admitted.
    """
    # The interactive documentation pages would load scripts from the internet.
    app = FastAPI(
        title="riskgap",
        version=__version__,
        openapi_url="/api/v1/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    app.include_router(api_routes(state, workload))
    app.include_router(page_routes(state, workload))
    metrics = Metrics(state, settings)

    @app.middleware("http")
    async def guard(request: Request, serve: Callable[[Request], Awaitable[Response]]) -> Response:
        try:
            response = _instead_of_serving(request, access) or await serve(request)
        except NotFoundError as error:
            response = _failure(request, 404, str(error))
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

    return app


def _instead_of_serving(request: Request, access: Access) -> Response | None:
    """A refusal, or the answer to a link that carries the token."""
    if request.scope["path"] in OPEN_ROUTES:
        return None
    if is_foreign(request.headers):
        return JSONResponse({"detail": "another site may only link here"}, 403)
    in_link, page = request.query_params.get("token"), request.scope["path"][1:]
    query = urlencode([pair for pair in request.query_params.multi_items() if pair[0] != "token"])
    if in_link is not None:
        request.scope["query_string"] = query.encode()
    if in_link and access.is_token(in_link.encode()):
        if page not in PAGES:
            return None
        # So that the token stays in no address that a person might pass on.
        onward = RedirectResponse(f"./{page}?{query}".removesuffix("?"), 303)
        is_https = request.url.scheme == "https"
        onward.set_cookie(*access.cookie, COOKIE_SECONDS, secure=is_https, httponly=True)
        return onward
    if access.admits(request.headers.get("authorization", ""), request.cookies):
        return None
    refusal = JSONResponse({"detail": NO_TOKEN}, 401)
    for scheme in ("Bearer", "Basic"):
        refusal.headers.append("WWW-Authenticate", f'{scheme} realm="riskgap"')
    return refusal


def _failure(request: Request, code: int, reason: str) -> Response:
    if request.scope["path"][1:] in PAGES:
        return response_of(Served.notice(reason, code))
    return JSONResponse({"detail": reason}, code)
