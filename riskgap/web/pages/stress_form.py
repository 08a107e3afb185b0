"""The form for a stress test, and its result beside the benchmark's."""

from typing import Any

from riskgap.assessment.period import Assessment
from riskgap.assessment.remedies.tables import added_equity, planned_network
from riskgap.assessment.remedies.wording import share
from riskgap.assessment.stress_test import (
    Stress,
    headline,
    insolvency_notes,
    stress,
    stress_csv,
    stress_network,
)
from riskgap.assessment.wording import as_typed
from riskgap.errors import InputError
from riskgap.stress import engine
from riskgap.stress.scenario import SETTINGS, Scenario, SettingError, losses_of, scenario_of
from riskgap.web.pages import remedy_search
from riskgap.web.pages.downloads import download
from riskgap.web.pages.fields import REMEDY_FIELDS, form_error, refuse_unknown, share_text
from riskgap.web.pages.request import Served
from riskgap.web.pages.selection import Selection

MOST_LISTED = 2_000  # banks in `fail` or `losses`
LABELS = {
    "lgd": "Loss given default",
    "floor": "Equity that a bank must keep",
    "funding_loss": "Funding that cannot be replaced",
    "haircut": "Loss on that funding",
    "alpha": "Recovery on outside assets",
    "beta": "Recovery on interbank assets",
    "distress": "Equity that a failing bank loses",
}
_NUMBERS = ("shock", *LABELS)
LABELS |= {"shock": "On every bank's outside assets", "model": "Model"}
LABELS |= {"fail": "Banks that fail", "losses": "Losses by bank"}
_FIELDS = (*Scenario.model_fields, "network", *REMEDY_FIELDS)
REMEDIES = ("plan", "capital")  # as `network`, these are the stored ones that the address names


def stress_page(selection: Selection) -> Served:
    request, assessment = selection.request, selection.assessment
    network = request.get("network") or "actual"
    form: dict[str, Any] = {
        "network": network,
        "fail": [bank for bank in request.all("fail") if bank.strip()],
        "losses": [n for text in request.all("losses") for n in text.splitlines() if n.strip()],
        "settings": SETTINGS,
        "labels": LABELS,
        "remedy": {n: request.get(n) for n in REMEDY_FIELDS} if network in REMEDIES else None,
    }
    try:
        scenario = _scenario(selection, form["fail"], form["losses"])
        tests, remedy_words = {}, ""
        if network in REMEDIES:
            engine.check(assessment.input.market, assessment.input.total_assets, scenario)
            question = remedy_search.question_of(selection)
            if not (shown := remedy_search.stored(selection, question)):
                return remedy_search.awaiting(selection, question)
            tests["actual"] = stress(assessment, scenario)
            tests[network], remedy_words = _with_remedy(assessment, scenario, network, shown)
        else:
            names = (
                [network] if request.wants_csv else dict.fromkeys([*selection.networks, network])
            )
            tests = {name: stress(assessment, scenario, name) for name in names}
    except InputError as error:
        return selection.page(
            "stress.html", 400, **form, errors=form_error(error, LABELS), test=None
        )
    if request.wants_csv:
        return download(selection, "stress", stress_csv(tests[network]))
    return selection.page(
        "stress.html",
        **form,
        errors={},
        tests=tests,
        test=tests[network],
        headline=headline(tests[network]),
        remedy_words=remedy_words,
        notes=scenario.notes + insolvency_notes(assessment.input, scenario),
    )


def _with_remedy(
    assessment: Assessment, scenario: Scenario, remedy: str, shown: remedy_search.Shown
) -> tuple[Stress, str]:
    """With what is tested, in words."""
    prepared, market = assessment.input, assessment.input.market
    if remedy == "plan":
        networks = {remedy: planned_network(market, shown.plan.changes)}
        words = f"the plan that moves up to {share(shown.plan.turnover)} of the loans"
        return stress_network(prepared, networks, scenario, remedy), words
    added = added_equity(market, {one.bank: one.added for one in shown.placement.banks}, "capital")
    words = f"a placement of up to {share(shown.placement.budget)} more capital"
    return stress_network(prepared, assessment.networks, scenario, "actual", added), words


def _scenario(selection: Selection, fail: list[str], losses: list[str]) -> Scenario:
    request = selection.request
    refuse_unknown(request, *_FIELDS)
    for name, entries in (("fail", fail), ("losses", losses)):
        if len(entries) > MOST_LISTED:
            raise SettingError(f"{name}: at most {MOST_LISTED:,} banks can be named here", name)
    parts = (entry.rpartition("=") for entry in losses)
    return scenario_of(
        {
            "model": request.get("model") or None,
            "fail": [*dict.fromkeys(map(selection.identifier, fail))],
            "losses": losses_of(
                selection.identifier(bank) + sign + as_typed(loss) for bank, sign, loss in parts
            ),
            **{name: share_text(request.get(name)) for name in _NUMBERS},
        }
    )
