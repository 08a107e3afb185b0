"""What a notebook shows of a result."""

from riskgap import DEFAULT_MARKET
from riskgap.assessment import wording
from riskgap.assessment.comparisons import comparisons
from riskgap.assessment.limits_wording import after_verdict, breaches_sentence
from riskgap.assessment.period import Assessment
from riskgap.web.markup.rendering import render


def summary_html(assessment: Assessment, market: str) -> str:
    solution, said = assessment.solution, [one.warning for one in comparisons(assessment)]
    if assessment.breaches is not None:
        said.append(breaches_sentence(len(assessment.breaches)))
    if assessment.limits_warning:
        said.append(f"{assessment.limits_warning}.")
    if solution:
        said += wording.gap_meanings(assessment.measure, assessment.method_version)
        said += wording.proof_sentences(solution.proof)
    return render(
        "notebook.html",
        assessment=assessment,
        market=None if market == DEFAULT_MARKET else market,
        verdict=wording.verdict(assessment),
        after_verdict=after_verdict(assessment),
        notes=[*filter(None, said)],
    )
