"""Names, and lists of them, as people type them."""

import re


def however_typed(name: str) -> str:
    """The same in any case, and with any spaces."""
    return "".join(name.split()).casefold()


def split_list(text: str) -> list[str]:
    """From `A,B`, or from `["A", "B"]` as a config file has it. Quotes keep a name whole."""
    inside = found[1] if (found := re.fullmatch(r"\s*[\[(](.*)[\])]\s*", text, re.DOTALL)) else text
    names = re.findall(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]*?))\s*(?:,|\Z)""", inside)
    return [name for name in map("".join, names) if name]


def names_of(given: object) -> tuple[str, ...]:
    """Sorted, from a list or from text. Raises ValueError for anything else."""
    names = split_list(given) if isinstance(given, str) else () if given is None else given
    if not isinstance(names, list | tuple | set | frozenset) or not all(
        isinstance(name, str | int) and not isinstance(name, bool) for name in names
    ):
        raise ValueError("must be a list of identifiers")
    return tuple(sorted({str(name).strip() for name in names} - {""}))
