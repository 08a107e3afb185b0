"""The plans and placements that an address names. Each is searched for once, by the daemon."""

from dataclasses import dataclass

from riskgap.assessment.remedies.question import (
    MOST_ROUNDS,
    RemedyQuestion,
    check_reported,
    check_shares,
    recorded_options,
)
from riskgap.assessment.remedies.reports import CapitalOutcome, PlanOutcome, Remedies
from riskgap.benchmark.limits import check_size
from riskgap.benchmark.options import SolveOptions
from riskgap.errors import InputError
from riskgap.policy.capital.placement import MOST_PER_BANK
from riskgap.policy.plans.plan import TURNOVERS, USUAL_TURNOVER
from riskgap.storage import remedies
from riskgap.stress.scenario import SettingError
from riskgap.web.pages.fields import share_text
from riskgap.web.pages.request import Request, Served
from riskgap.web.pages.selection import Selection

SHARES = {"turnover": USUAL_TURNOVER, "budget": 0.02, "most_per_bank": MOST_PER_BANK}
MOST_WAITING = 8  # searches


@dataclass(frozen=True)
class Shown:
    """An answer, and the one plan and one placement of it that the address picks."""

    remedies: Remedies
    plan: PlanOutcome
    placement: CapitalOutcome


def question_of(selection: Selection) -> RemedyQuestion:
    """Raises SettingError for a field of the address, and InputError for the market."""
    request, assessment = selection.request, selection.assessment
    shares = {name: _share(request, name, usual) for name, usual in SHARES.items()}
    own = recorded_options(assessment) or SolveOptions()
    objective = request.get("objective") or own.objective
    if objective not in ("debtrank", "debtrank2"):
        raise SettingError("objective must be debtrank or debtrank2", "objective")
    seed, rounds = _whole(request, "seed", 0, 10**9), _whole(request, "rounds", 1, MOST_ROUNDS)
    check_reported(assessment.input)
    check_size(assessment.input.market)
    # The benchmark's own effort is no part of the question, so a better benchmark keeps the plan.
    kept = own.model_dump(exclude={"time_limit", "work_limit"})
    options = SolveOptions(**kept | {"objective": objective, "seed": seed})
    return RemedyQuestion(options=options, rounds=rounds, **shares)


def query_of(question: RemedyQuestion) -> dict[str, object]:
    """What another address needs to find the same."""
    chosen = question.options.model_dump(include={"objective", "seed"})
    return question.model_dump(exclude={"options"}) | chosen


def stored(selection: Selection, question: RemedyQuestion) -> Shown | None:
    search = remedies.find(selection.connection, selection.version.measurement_id, question)
    if not (search and search.answer):
        return None
    found = Remedies.model_validate_json(search.answer)
    plans = {one.turnover: one for one in found.comparison.plans}
    placements = {one.budget: one for one in found.comparison.capital}
    turnover = _share(selection.request, "plan", question.turnover)
    budget = _share(selection.request, "placement", question.budget)
    if turnover not in plans or budget not in placements:
        shares = ", ".join(map(str, TURNOVERS))
        raise InputError(f"plan and placement must be the shares asked for, or one of {shares}")
    return Shown(found, plans[turnover], placements[budget])


def awaiting(selection: Selection, question: RemedyQuestion) -> Served:
    """Asks for the search if no one has, and shows how far it has got."""
    connection, measurement = selection.connection, selection.version.measurement_id
    waiting, search = (
        remedies.unanswered(connection),
        remedies.find(connection, measurement, question),
    )
    if not search:
        if len(waiting) >= MOST_WAITING:
            return Served.notice("too many plans are being searched for; try again shortly", 429)
        with connection.engine.begin() as writing:
            remedies.ask(writing, measurement, question)
    ahead = waiting.index(search) if search in waiting else len(waiting)
    again = query_of(question.in_round(question.rounds + 1))
    return selection.page(
        "searching.html",
        503 if search and search.error else 202,
        search=search,
        ahead=ahead,
        limit=question.seconds,
        again=selection.links.to("plan", **again) if question.rounds < MOST_ROUNDS else None,
    )


def _share(request: Request, name: str, usual: float) -> float:
    try:
        share = float(share_text(request.get(name)) or usual)
    except ValueError:
        raise SettingError(f"{name} must be a share, such as 0.05 or 5%", name) from None
    check_shares(**{name: share})
    return share


def _whole(request: Request, name: str, least: int, most: int) -> int:
    typed = request.get(name).strip() or str(least)
    if not (
        typed.isascii() and typed.isdigit() and len(typed) < 11 and least <= int(typed) <= most
    ):
        raise SettingError(f"{name} must be a whole number from {least} to {most:,}", name)
    return int(typed)
