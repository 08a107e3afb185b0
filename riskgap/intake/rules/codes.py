"""Codes and placeholders: what a cell that names a bank, a head or a layer stands for."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from riskgap.intake.words import code_key, is_placeholder, whole_code, words_of

_NO_HEAD = re.compile(
    r"-?0+([.,]0+)?|-(1|9+)([.,]0+)?|false|falsch|faux|no|non|nein|self|solo|independent|"
    r"stand-? ?alone|no (group|parent)|ungrouped",
    re.IGNORECASE,
)
MOST_SUGGESTIONS, MOST_TRIED = 3, 50


def means_no_head(group: str) -> bool:
    return is_placeholder(group) or bool(_NO_HEAD.fullmatch(group.strip()))


def respelt(codes: Iterable[str], banks: Collection[str]) -> dict[str, str]:
    """The bank that each of the other codes is, but for case, spaces or a spreadsheet's `.0`."""
    spellings = defaultdict(list)
    if strangers := [code for code in codes if code not in banks]:
        for bank in banks:
            spellings[code_key(bank)].append(bank)
    matches = ((code, spellings.get(code_key(code), ())) for code in strangers)
    return {code: found[0] for code, found in matches if len(found) == 1}


def did_you_mean(strangers: list[str], names: Mapping[str, str | None]) -> str:
    """Banks that a typist or a spreadsheet may have turned into these codes. `names` is by bank."""
    from rapidfuzz import process
    from rapidfuzz.distance import OSA

    banks = defaultdict(set)
    for bank, name in names.items():
        for text in filter(None, (bank, name)):
            banks[_skeleton(text)].add(bank)
    guesses, skeletons = [], list(banks)
    for stranger in strangers[:MOST_TRIED]:
        skeleton = _skeleton(stranger)
        # Among short codes, and among numbers, most are one key away from another.
        slips = min(len(skeleton) // (7 if skeleton.isdecimal() else 5), 2)
        near = process.extract(skeleton, skeletons, scorer=OSA.distance, score_cutoff=slips)
        nearest = {bank for text, far, _ in near if far == near[0][1] for bank in banks[text]}
        if skeleton and 0 < len(nearest) < 3:
            guesses.append(f"{stranger!r} meant to be {' or '.join(map(repr, sorted(nearest)))}")
    return f". Is {', and '.join(guesses[:MOST_SUGGESTIONS])}?" if guesses else ""


def _skeleton(code: str) -> str:
    if re.fullmatch(r"\d\.\d+[eE]\+\d\d", code):
        code = f"{float(code):.0f}"
    return words_of(whole_code(code)).replace(" ", "").replace("o", "0").lstrip("0")
