"""The sheets' words in each language. What `words.toml` lacks stays in English."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

_NUMBER = re.compile(r"\d[\d,]*(\.\d+)?")
_SPACE = "\N{NO-BREAK SPACE}"


@cache
def glossary() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name("words.toml").read_text("utf-8"))


@cache
def _templates() -> list[tuple[re.Pattern[str], str]]:
    return [
        (re.compile(r"(\S+)".join(map(re.escape, english.split("{}")))), english)
        for english in glossary()
        if "{}" in english
    ]


@dataclass(frozen=True)
class Words:
    language: str
    rule_sets: tuple[str, ...] = ()  # whose country's terms come first

    def under(self, rule_set: str) -> "Words":
        return replace(self, rule_sets=(rule_set,))

    def say(self, english: str, *values: float | str) -> str:
        """With a value in place of each {}."""
        template = next(self._wordings(english), english)
        return template.format(*(each if isinstance(each, str) else self.number(each) for each in values))

    def quote(self, text: str) -> str:
        """A text that a hazard or a rule set wrote, with its numbers already in it."""
        if self.language == "en":
            return text
        if text in glossary() and "{}" not in text:
            return self.say(text)
        for pattern, english in _templates():
            if match := pattern.fullmatch(text):
                values = (
                    float(each.replace(",", "")) if _NUMBER.fullmatch(each) else each
                    for each in match.groups()
                )
                return self.say(english, *values)
        return text

    def number(self, value: float) -> str:
        """Grouped by spaces from five digits, which no country misreads."""
        text = f"{value:,.10g}".replace(",", _SPACE if abs(value) >= 10_000 else "")
        return text if self.language == "en" else text.replace(".", ",")

    def _wordings(self, english: str) -> Iterator[str]:
        entry = glossary().get(english, {})
        tables = [*(entry.get(name, {}) for name in self.rule_sets), entry]
        return (table[self.language] for table in tables if self.language in table)
