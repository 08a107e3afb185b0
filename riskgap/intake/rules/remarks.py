"""Findings from what was known when the rows were read: bad rows, doubts, and marks."""

import math
import re
from collections.abc import Sequence

from riskgap.intake.findings import Severity
from riskgap.intake.policy import Policy
from riskgap.intake.reports import Remark
from riskgap.intake.rules.ledger import Ledger
from riskgap.intake.words import code_key, counted

MOST_SHOWN = 5


def count_bad_rows(ledger: Ledger, remarks: Sequence[Remark]) -> None:
    """Their volume joins the reported and the excluded volume, as that of other exclusions does."""
    loans = [remark for remark in remarks if remark.code == "bad_amount"]
    sheets = [remark for remark in remarks if remark.code == "bad_balance_sheet"]
    # Counted as nothing, a file with half of its amounts blank would pass as complete.
    mean = ledger.reported_volume / max(len(ledger.amount), 1)
    lost = math.fsum(mean if remark.volume is None else remark.volume for remark in loans)
    own = math.fsum(remark.volume or 0 for remark in sheets) if ledger.totals_only else 0.0
    ledger.reported_volume += lost + own
    if loans:
        unknown = any(remark.volume is None for remark in loans)
        _find(ledger, loans, "loan", lost, ", taking each unknown amount as the mean" * unknown)
    if sheets:
        banks = owners_of(sheets, "bad_balance_sheet")
        heads = {sheet.group for sheet in ledger.sheets.values()}
        gone = {p for p in ledger.parties if code_key(p) in banks} - ledger.sheets.keys() - heads
        volume = own + ledger.drop(ledger.loans_of(gone))
        _find(ledger, sheets, "balance sheet", volume, ", in their banks' loans")


def owners_of(remarks: Sequence[Remark], code: str) -> set[str]:
    return {code_key(remark.owner) for remark in remarks if remark.code == code}


def repeat_doubts(ledger: Ledger, remarks: Sequence[Remark], policy: Policy) -> None:
    """They are about repeated pairs, and matter only if the rules have added such pairs up."""
    repeated = any(finding.code == "repeated_pair" for finding in ledger.findings)
    severity: Severity = "warning" if repeated and policy.repeated_pairs == "sum" else "note"
    for message in sorted({remark.message for remark in remarks if remark.code == "unread_column"}):
        ledger.find("unread_column", severity, message, 1)


def has_estimated_links(ledger: Ledger, remarks: Sequence[Remark], policy: Policy) -> bool:
    marked = any(remark.code == "estimated" for remark in remarks)
    if ledger.totals_only or not (marked or policy.estimated_links):
        return False
    why = "the column 'estimated'" if marked else "the setting estimated_links"
    if policy.reporting_threshold is not None:
        message = (
            f"reporting_threshold takes the listed loans as reported, but by {why} they are "
            "estimates. Leave the estimated rows out, or the threshold"
        )
        ledger.find("estimated", "refused", message, 1)
    ledger.find("estimated", "note", f"the loans are estimates, not observations, by {why}", 1)
    return True


def _find(ledger: Ledger, remarks: list[Remark], noun: str, volume: float, how: str) -> None:
    ledger.excluded_volume += volume
    causes = sorted((remark.message for remark in remarks), key=_with_padded_numbers)
    more = f"; and {len(causes) - MOST_SHOWN:,} more" * (len(causes) > MOST_SHOWN)
    message = (
        f"left out {counted(len(causes), f'bad {noun}')} ({ledger.share(volume):.1%} of "
        f"volume{how}): {'; '.join(causes[:MOST_SHOWN])}{more}"
    )
    ledger.find(remarks[0].code, "treated", message, len(remarks), volume)


def _with_padded_numbers(text: str) -> tuple[str, str]:
    return re.sub(r"(?<=row )\d+", lambda found: found[0].zfill(9), text), text
