"""Templates into HTML that makes no request of its own, and in which users' text stays text."""

import base64
import hashlib
import re
from datetime import UTC, datetime
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup, escape

from riskgap.assessment import estimate_wording, limits_wording, wording
from riskgap.intake.words import counted
from riskgap.monitoring.cause.record import Cause
from riskgap.monitoring.episodes import Episode
from riskgap.monitoring.signals import ALERTS
from riskgap.monitoring.wording import (
    beside_current_gap,
    ending_sentence,
    filling_sentence,
    signal_sentence,
)
from riskgap.web.markup import charts, episode_charts, links, network_map

POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'self'; base-uri 'none'"
)
# In a name, one of these would reverse the figures that follow it.
_DIRECTION_CONTROLS = re.compile("[\u202a-\u202e\u2066-\u2069]")


def render(template: str, /, **context: Any) -> str:
    """Fill one of the files in templates/ with the names in `context`."""
    html = _environment().get_template(template).render(context)
    return _DIRECTION_CONTROLS.sub("", html)


def compile_templates() -> None:
    for name in _environment().list_templates(["html", "css"]):
        _environment().get_template(name)


def exact(text: object) -> Markup:
    """For the value of a form's field, which must come back unchanged."""
    return Markup(_DIRECTION_CONTROLS.sub(lambda mark: f"&#{ord(mark[0])};", str(escape(text))))


def moment(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def _cause_of(episode: Episode) -> Cause | None:
    return Cause.model_validate(episode.cause.details) if episode.cause else None


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("riskgap.web"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    formats = wording.number, wording.percent, wording.points, wording.rise, wording.amount, counted
    environment.filters |= {f.__name__: f for f in (*formats, wording.sentence, exact, moment)}
    for name in ("actual_name", "estimate_mark", "estimate_note", "quality_marks"):
        environment.filters[name] = getattr(estimate_wording, name)
    script = (files("riskgap.web") / "templates/assets/page.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    environment.globals |= {
        "script": Markup(script),
        "policy": f"{POLICY}; script-src 'sha256-{digest}'",
        "limits_wording": limits_wording,
        "beside_current_gap": beside_current_gap,
        "charts": charts,
        "episode_charts": episode_charts,
        "cause_of": _cause_of,
        "signal_sentence": signal_sentence,
        "EPISODE_ALERTS": ALERTS,
        "ending_sentence": ending_sentence,
        "filling_sentence": filling_sentence,
        "MEASURE_NAMES": wording.MEASURE_NAMES,
        "maps": network_map,
        "address": links.address,
        "NETWORKS": wording.NETWORKS,
        "MODELS": wording.MODELS,
        "MEASURES": wording.MEASURES,
    }
    return environment
