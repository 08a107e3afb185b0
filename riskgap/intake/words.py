"""Words and codes that mean the same however they are spelt: "none", "total", and 101.0."""

import re
import shlex
import unicodedata

from riskgap.common.names import however_typed


def vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


_NOTHING = vocabulary(
    "na nan nat null none nil nothing missing unknown blank empty leer vide notavailable "
    "notapplicable notreported nodata undefined keine kein keiner unbekannt entfallt aucun aucune "
    "neant inconnu sansobjet nondisponible ninguno ninguna noaplica nodisponible sindatos nessuno "
    "nessuna nenhum nenhuma geen nvt ingen brak yok нет 无 無 なし 없음"
)
# These could be codes, so they count only with their punctuation: "n.d.", "#NV", "\N".
_ABBREVIATED = re.compile(r"n|n[dvcre]|ka|s[odn]|нд|ref|value|div0|name|num|wert|bezug")
# Statisticians' marks: "(S)", "[c]", "x", Eurostat's ": c", and ".a" of SAS and Stata.
_WITHHELD = re.compile(
    r"(?:[:.…]{1,3} ?)?(?:[(\[] ?(?:[a-z]{1,2}|conf\.?|supp?\.?) ?[)\]]|[a-z])|: ?@?[a-z]{1,3}|"
    r"[(\[]?(?:conf\.?|confiden[tcz]i[ae]le?|supp\.?|suppressed|withheld|redacted|secret[oa]?|"
    r"geheim|vertraulich|not (?:published|disclosed)|undisclosed|n[./]?p\.?)[)\]]?",
    re.IGNORECASE,
)
_SUMS = (
    "(?:sub|grand|zwischen|gesamt|teil|sous|sotto|eind|del)?"
    "(?:totals?|totale[ns]?|totali|totais|totaux|totaal|totalt|sums?|summe|summa|suma|soma|somme|"
    "somma|ergebnis)|gesamt|insgesamt|zusammen|ensemble|overall|aggregate|razem|ogolem|celkem|"
    "spolu|osszesen|yhteensa|ialt|ukupno|skupaj|toplam|итого|итог|всего|всього|разом|общо|συνολο|"
    "合计|合計|总计|總計|総計|小计|小計|합계|소계"
)
_ALL = "all|alle|tous|toutes|tout|todos|todas|tutti|tutte|tot|ttl"
_FILLERS = (
    "grand|sub|sous|general|generale|geral|of|the|banks|banken|banques|bancos|institutions|"
    "lenders|borrowers|counterparties|maturities|instruments|layers|loans|exposures?|sector|system"
)
_HAS_SUM = re.compile(rf"\b(?:{_SUMS})\b")
_IS_SUM = re.compile(rf"(?:(?:{_FILLERS}) )*(?:{_SUMS}|{_ALL})(?: (?:{_SUMS}|{_ALL}|{_FILLERS}))*")
_FLOAT_CODE = re.compile(r"(\d+)[.,]0+")


def words_of(text: str) -> str:
    """In lower case, without accents, and with one space for any punctuation."""
    return re.sub(r"[\W_]+", " ", without_accents(text).casefold()).strip()


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    apart = unicodedata.normalize("NFKD", text.replace("ı", "i"))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", apart))


def is_placeholder(text: str) -> bool:
    """Whether a cell stands for no value, as "n/a", "NULL", ".." and "#N/A" do."""
    letters = words_of(text).replace(" ", "")
    if not letters or letters in _NOTHING:
        return True
    return not text.isalnum() and bool(_ABBREVIATED.fullmatch(letters))


def is_withheld(text: str) -> bool:
    """Whether a cell that should hold a figure has a mark in its place."""
    return bool(_WITHHELD.fullmatch(text))


def is_missing(text: str) -> bool:
    """Of a figure. In a column of codes, a letter is a code."""
    return is_placeholder(text) or is_withheld(text)


def is_total(label: str) -> bool:
    """The label says "total" and nothing else. "Total return swap" does not."""
    return label == "_T" or bool(_IS_SUM.fullmatch(words_of(label)))  # _T is SDMX's code


def mentions_total(label: str) -> bool:
    words = words_of(label)
    return label == "_T" or bool(_HAS_SUM.search(words) or _IS_SUM.fullmatch(words))


def whole_code(code: str) -> str:
    """A code without the decimals that a spreadsheet gave it."""
    found = _FLOAT_CODE.fullmatch(code)
    return found[1] if found else code


def code_key(code: str) -> str:
    """What the spellings of one code have in common."""
    return whole_code(however_typed(code))


def flag(name: str, column: str, value: str | None = None) -> str:
    """A reading option as a shell takes it. A column's name is matched without its punctuation."""
    column = re.sub(r"[,=\s]+", " ", column)
    return f"--{name} {shlex.quote(column if value is None else f'{column}={value}')}"


def listed(names: list[str], most: int = 5) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def named_briefly(files: list[str]) -> str:
    return " and ".join(files) if len(files) < 3 else f"{files[0]} and {len(files) - 1:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
