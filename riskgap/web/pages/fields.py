"""What is typed into the fields of a form."""

import re
from collections.abc import Mapping
from decimal import Decimal

from riskgap.assessment.wording import as_typed, sentence
from riskgap.errors import InputError
from riskgap.stress.scenario import SettingError
from riskgap.web.pages.request import Request

REMEDY_FIELDS = (
    "turnover",
    "budget",
    "most_per_bank",
    "objective",
    "seed",
    "rounds",
    "plan",
    "placement",
)
REMEDY_LABELS = {
    "turnover": "Loans that may move",
    "budget": "New capital, of all equity",
    "most_per_bank": "At most, of one bank's equity",
    "objective": "It lowers",
    "seed": "Seed",
}


def refuse_unknown(request: Request, *fields: str) -> None:
    """A mistyped setting in a shared address must not pass for the default."""
    for name, _ in request.query:
        if name not in (*fields, "market", "period", "version", "format"):
            raise InputError(f"{name[:60]!r} is not a setting")


def share_text(typed: str) -> str | None:
    """A percentage becomes a share. Anything else is left for its error, and nothing is None."""
    text = as_typed(typed)
    try:
        return str(Decimal(text[:-1]) / 100) if text.endswith("%") else text or None
    except ArithmeticError:
        return text


def form_error(error: InputError, labels: Mapping[str, str]) -> dict[str, str]:
    """The message by its field, or by "" if the form has none. It names the field's label."""
    field = error.setting if isinstance(error, SettingError) and error.setting in labels else ""
    said = str(error)
    if field:
        said = re.sub(rf"^{field}\b", f"“{labels[field]}”", said)
        said = re.sub(r": Input should be a valid number.*", " must be a number", said)
        said = said.replace(": Input should be", " must be")
    return {field: sentence(said)}
