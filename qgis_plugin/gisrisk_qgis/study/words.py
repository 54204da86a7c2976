"""The class that a land-cover label suggests. A false forest shelters houses, so doubt goes against it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ..bundle import csv_rows

_OPEN_GROUND = "grassland"
# These deny the rest of their clause: "not covered by forest", "Nadelwald (ohne Latschen)".
_DENIAL = re.compile(r"no|not|without|except|outside|above|hors|sans|sauf|pas|kein\w*|ohne|ausser|senza|sin")
# These deny the next word, "non-irrigated arable land", and any forest after them: "non classé forêt".
_SHORT_DENIAL = re.compile(r"non|nicht")
_ANSWERED_NO = re.compile(r"[\W_](no|non|nein|false)\W*$", re.IGNORECASE)  # "Wald: nein"
_DENIED_FOREST = re.compile(
    r"(un|ent|nicht|non|de|dis|des)(be)?(wald|stockt|forest|foret|wooded|bois|bosc|arbol)\w*"
    r"|(wald|baum|forest|tree)(frei|los|free|less)\w*"
)
_OF_TREES = re.compile(r"wald|stockt|baum|fores?t|wood|^tree|bois|arb(re|or|ol)|alber|bos[cq]")


def class_by_word(label: str) -> str | None:
    affirmed, denied = _split(label)
    if not any(map(_OF_TREES.search, denied)):
        return _first_fit(affirmed)
    name = _first_fit([word for word in affirmed if not _OF_TREES.search(word)])
    return _OPEN_GROUND if name is None or "forest" in name else name


def _split(label: str) -> tuple[list[str], list[str]]:
    """The words that the label affirms, and those that it denies."""
    if _ANSWERED_NO.search(label):
        return [], _words(label)
    affirmed: list[str] = []
    denied: list[str] = []
    for clause in re.split(r"[,;:()]", label):
        words = _words(clause)
        end = next((place for place, word in enumerate(words) if _DENIAL.fullmatch(word)), len(words))
        denied += words[end:]
        for place, word in enumerate(words[:end]):
            (denied if _is_denied(word, words[:place], words[place + 1 :]) else affirmed).append(word)
    return affirmed, denied


def _is_denied(word: str, before: Sequence[str], after: Sequence[str]) -> bool:
    reach = before if _OF_TREES.search(word) else before[-1:]
    is_free_of = list(after[:1]) in (["free"], ["frei"])
    return is_free_of or bool(_DENIED_FOREST.fullmatch(word)) or any(map(_SHORT_DENIAL.fullmatch, reach))


def _words(text: str) -> list[str]:
    letters = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    return re.findall(r"[a-z]+", _folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", letters)))


def _folded(text: str) -> str:
    """One spelling for "Geröll", whose accent is gone, and "Geroell"."""
    return re.sub(r"(?<=[aou])e", "", text.casefold())


def _first_fit(words: Sequence[str]) -> str | None:
    lines = "\n".join(words)
    return next((name for name, parts in _patterns() if all(part.search(lines) for part in parts)), None)


@cache
def _patterns() -> list[tuple[str, list[re.Pattern[str]]]]:
    """Each entry of the list, with an expression for each of its words."""
    return [
        (row["class"], list(map(_expression, entry.split("+"))))
        for row in csv_rows(Path(__file__).with_name("words.csv"))
        for entry in row["words"].split()
    ]


def _expression(word: str) -> re.Pattern[str]:
    return re.compile("^" + _folded(word).replace("*", ".*").replace("?", ".") + "$", re.MULTILINE)
