"""The pages' routes. A worker makes each page, and this process only hands it on."""

import asyncio
import time
from urllib.parse import quote

from fastapi import APIRouter, Request, Response

from riskgap.daemon.state import DaemonState
from riskgap.daemon.workload import RETRY_AFTER, RefusedError, Workload
from riskgap.storage.queries.watch import Health, Watch
from riskgap.web.pages import request as pages
from riskgap.web.pages.overview import remembered_overview
from riskgap.web.pages.site import FORMS, PAGES, answer

LONGEST_SILENCE = 1_800  # seconds without a finished poll, as in the rule RiskgapNotPolling
LONGEST_WAIT = 25  # seconds
NO_STORE = "the database is out of reach"


def page_routes(state: DaemonState, workload: Workload) -> APIRouter:
    async def serve(request: Request) -> Response:
        query = tuple(request.query_params.multi_items())
        asked = pages.Request(request.scope["path"][1:], query, _health(state))
        # A store that hangs gives no error, and the worker would wait on it.
        if not state.database_up:
            return response_of(_instead(state, asked, RefusedError(503, NO_STORE)))
        try:
            lane = workload.run if asked.page in FORMS else workload.read
            made, patience = await lane(answer, asked), time.monotonic() + LONGEST_WAIT
            while made.status == 202 and asked.wants_csv:  # a download waits for its plan
                if time.monotonic() > patience:
                    raise RefusedError(503, "the plan is still being searched for")
                await asyncio.sleep(1)
                made = await lane(answer, asked)
            return response_of(made)
        except RefusedError as refusal:
            return response_of(_instead(state, asked, refusal))

    routes = APIRouter(include_in_schema=False)
    for page in PAGES:
        routes.add_api_route(f"/{page}", serve)
    return routes


def response_of(made: pages.Served) -> Response:
    if made.file_name:
        plain = made.file_name.encode("ascii", "replace").decode().replace("?", "_")
        names = f"filename=\"{plain}\"; filename*=UTF-8''{quote(made.file_name)}"
        download = {"Content-Disposition": f"attachment; {names}"}
        return Response(made.body, made.status, download, "text/csv")
    retry = {"Retry-After": str(RETRY_AFTER)} if made.status in (429, 503) else None
    return Response(made.body, made.status, retry, "text/html")


def _health(state: DaemonState) -> Health:
    stuck = state.leader and time.time() - (state.cycled_at or time.time()) > LONGEST_SILENCE
    trouble = "No poll has finished for half an hour, so new reports are not being assessed."
    return Health(state.write_failure, trouble if stuck else None)


def _instead(state: DaemonState, asked: pages.Request, refusal: RefusedError) -> pages.Served:
    """The overview from memory, where that was wanted, and otherwise the reason."""
    if asked.page == "overview" or not (asked.page or asked.get("market")):
        trouble = f"These figures may be out of date: {refusal.detail}."
        return remembered_overview(Watch(state.markets, state.alerts(), trouble=trouble))
    return pages.Served.notice(refusal.detail, refusal.status_code)
