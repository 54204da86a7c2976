"""Notices: what a result rests on that the user did not say, and the limits that they should know."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from pathlib import PurePath
from typing import Any

from gisrisk.core.records import unwritten
from gisrisk.errors import AssumptionWarning, InputError

_NOISE = 0.25  # two simulations of much the same thing differ by less than this share


class Rank(IntEnum):
    """How much a notice can change a decision. The first comes first."""

    ALARM = 1  # the result is probably wrong, or a whole part of it is missing
    DECISIVE = 2  # the totals or the zones are in proportion to an assumption
    CHECK = 3  # a part of the result may be off
    NOTE = 4  # what was done with an input, for the record


@dataclass(frozen=True)
class Subject:
    """What a notice is about."""

    layer: str | None = None  # an input, as the study names it
    feature: str | None = None  # a feature's name or id
    setting: str | None = None  # the dotted key of the study file that cures it


@dataclass(frozen=True)
class Notice:
    code: str  # the kind of notice, in lower case with hyphens
    rank: Rank
    subject: Subject
    text: str
    variant: str | None = None  # the scenario or option that it concerns; None for the whole study
    amount: float | None = unwritten(None)  # a simulated figure that the text quotes

    @classmethod
    def from_summary(cls, entry: Mapping[str, Any]) -> "Notice":
        subject = Subject(*(entry["subject"].get(key.name) for key in fields(Subject)))
        return cls(entry["code"], Rank(entry["rank"]), subject, entry["text"], entry["variant"])

    @property
    def message(self) -> str:
        return f"{self.variant}: {self.text}" if self.variant else self.text

    def reworded(self, rename: Callable[[str], str]) -> "Notice":
        """With other names for the files, in its text and its subject."""
        subject = replace(self.subject, layer=self.subject.layer and rename(self.subject.layer))
        return replace(self, text=rename(self.text), subject=subject)

    def repeats(self, other: "Notice") -> bool:
        """Whether it says the same, but for the noise of a simulation."""
        if other.variant not in (None, self.variant):
            return False
        if self.amount is None or other.amount is None:
            return self.text == other.text
        same_matter = (self.code, self.subject) == (other.code, other.subject)
        return same_matter and math.isclose(self.amount, other.amount, rel_tol=_NOISE)


def _issue(notice: Notice) -> None:
    warnings.warn(notice.message, AssumptionWarning, stacklevel=5)


_listener: ContextVar[Callable[[Notice], None]] = ContextVar("notice_listener", default=_issue)


def warn(
    code: str,
    rank: Rank,
    text: str,
    *,
    layer: str | PurePath | None = None,
    feature: object = None,
    setting: str | None = None,
    amount: float | None = None,
) -> None:
    """Leave a notice in the running study's summary, or issue a warning if no study is running."""
    subject = Subject(_as_text(layer), _as_text(feature), setting)
    tell(Notice(code, rank, subject, text, amount=amount))


def tell(notice: Notice) -> None:
    _listener.get()(notice)


def _as_text(value: object) -> str | None:
    return None if value is None else str(value)


@contextmanager
def _listening(listener: Callable[[Notice], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def collect_notices() -> Iterator[list[Notice]]:
    """Gather what `warn` says inside the block, once each and in order."""
    collected: list[Notice] = []

    def keep(notice: Notice) -> None:
        if not any(notice.repeats(earlier) for earlier in collected):
            collected.append(notice)

    with _listening(keep):
        yield collected


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """As `collect_notices`, for the commands that keep only the words."""
    messages: list[str] = []

    def keep(notice: Notice) -> None:
        if notice.message not in messages:
            messages.append(notice.message)

    with _listening(keep):
        yield messages


@contextmanager
def speaking_of(variant: str) -> Iterator[None]:
    """Name a scenario or option in the errors and notices of the block."""
    outer = _listener.get()
    try:
        with _listening(lambda notice: outer(replace(notice, variant=variant))):
            yield
    except InputError as error:
        raise InputError(f"{variant}: {error}") from None


def by_rank(notices: Iterable[Notice]) -> list[Notice]:
    """The weightiest first. Within a rank, today's come before a variant's, and then in the order said."""
    return sorted(notices, key=lambda notice: (notice.rank, notice.variant is not None))
