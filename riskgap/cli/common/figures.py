"""An assessment's figures in the terminal."""

from typing import TYPE_CHECKING, Any

from riskgap.cli.common.output import (
    print_answers,
    print_findings,
    print_json,
    print_table,
    say,
    tell,
)
from riskgap.cli.common.sources import tell_findings

if TYPE_CHECKING:
    from riskgap.assessment.period import Assessment

LISTED_BANKS, LISTED_BREACHES = 10, 10
ANSWER_LINES = 18


def print_figures(assessment: "Assessment", as_json: bool, details: bool = True) -> None:
    from riskgap.assessment.estimate_wording import quality_marks
    from riskgap.assessment.limits_wording import breaches_sentence
    from riskgap.assessment.summary import summary
    from riskgap.monitoring.answer import answer_for

    document, quality = summary(assessment), assessment.input.quality
    if as_json:
        tell_findings(quality.findings)
        if assessment.limits_warning:
            tell(f"warning: {assessment.limits_warning}")
        print_json(document)
        return
    say(f"{document['period']}{quality_marks(quality)}: {len(document['banks']):,} banks")
    sections = answer_for(assessment).by_question
    if not details and assessment.breaches:
        sections["Limits"] = [breaches_sentence(len(assessment.breaches))]
    if not assessment.options:
        del sections["Avoidable"]
    print_answers(sections, None if details else ANSWER_LINES)
    if details:
        print_findings(one for one in quality.findings if one.severity == "note")
        _print_details(assessment, document)
    else:
        say("--details adds the other networks and measures, the banks and what is proven.")


def _print_details(assessment: "Assessment", document: dict[str, Any]) -> None:
    from riskgap.assessment import wording
    from riskgap.assessment.comparisons import comparisons
    from riskgap.assessment.wording import MEASURES, NETWORKS, number

    print_table(
        ["Network", *MEASURES.values()],
        (
            [NETWORKS[name], *(number(document[name][measure], 6) for measure in MEASURES)]
            for name in assessment.sought
        ),
    )
    columns = {"debtrank": "DebtRank", "debtrank2": "DebtRank2"}
    objective = assessment.objective
    if assessment.solution:
        columns[f"benchmark_{objective}"] = f"{MEASURES[objective]} in the benchmark"
    riskiest = sorted(document["banks"], key=lambda bank: -bank[objective])[:LISTED_BANKS]
    print_table(
        ["Bank", "Name", *columns.values()],
        ([b["bank"], b["name"] or "", *(number(b[key], 6) for key in columns)] for b in riskiest),
        "The riskiest banks",
        words=2,
    )
    _print_breaches(assessment)
    for comparison in comparisons(assessment):
        print_table(comparison.headings, comparison.rows, comparison.title)
        for sentence in filter(None, [comparison.warning, *comparison.sentences]):
            say(sentence)
    if assessment.solution:
        meanings = wording.gap_meanings(assessment.measure, assessment.method_version)
        print("", *meanings, *wording.proof_sentences(assessment.solution.proof), sep="\n")


def _print_breaches(assessment: "Assessment") -> None:
    from riskgap.assessment.limits_wording import BREACH_MEANING, breaches_sentence, limits_sentence
    from riskgap.assessment.wording import amount

    breaches, limits = assessment.breaches, assessment.limits
    if breaches is None or limits is None:
        return
    rows = (
        [one.lender, one.borrower, *map(amount, (one.amount, one.limit, one.excess))]
        for one in breaches[:LISTED_BREACHES]
    )
    title = "Loans above the limit" + " (--json has them all)" * (len(breaches) > LISTED_BREACHES)
    print_table(["Lender", "Borrower", "Amount", "Limit", "Excess"], rows, title, words=2)
    if not breaches:
        say()
    say(f"{breaches_sentence(len(breaches))} {limits_sentence(limits)}")
    if breaches:
        say(BREACH_MEANING)
