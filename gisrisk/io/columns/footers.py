"""Tells the sums, means and notes under a table from its data."""

import re
from collections.abc import Callable, Sequence
from enum import Enum
from functools import cache
from typing import Any

import numpy as np

from gisrisk.io.columns.units import plain, unit_named
from gisrisk.io.sheets import Cell
from gisrisk.io.spelling import is_missing, number_readings, year_reading

_LONGEST_FOOTER = 20  # rows
_ROUNDING = 0.005  # the share by which a sum may differ from that of its rounded terms
_FEWEST_TERMS, _FEWEST_BARE_TERMS = 2, 4
_WORDS_OF_A_SENTENCE = 4


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# English, German, French, Italian and Spanish, without accents.
_TOTALS = _words(
    "total totals totale totali totaux subtotal grandtotal sum summe zwischensumme gesamtsumme gesamt "
    "insgesamt gesamtergebnis somme somma suma σ ∑"
)
_HOLDS_A_TOTAL = re.compile("|".join(sorted(_TOTALS)))  # a quick first look, since every row is asked
_STATISTICS = _words(
    "mean average avg median min minimum max maximum count sd std stdev stddev deviation variance mittel "
    "mittelwert durchschnitt anzahl standardabweichung moyenne mediane ecart media mediana minimo massimo "
    "maximo promedio ø"
)
_FILLERS = _words("grand sub sous general generale of all the standard dev type der aller de des di")
_NOTE = re.compile(
    r"©|\(c\) |(data )?(sources?|notes?|nb|remarks?|comments?|quelle|anmerkung(en)?|bemerkung(en)?|hinweis"
    r"|stand|remarques?|fonte|fuente|nota) ?:"
)


class Footer(Enum):
    SUMMARY = "summary"
    NOTE = "note"
    DOUBTFUL = "doubtful"  # it may be a summary, or data


def find_footer(names: Sequence[str], rows: Sequence[Sequence[Cell]], gaps: set[int]) -> dict[int, Footer]:
    """The rows that are no data. `gaps` are those that follow an empty line."""
    judge = _Judge(names, rows, gaps)
    totals = [row for row in range(len(rows)) if judge.is_total(row)]
    for end in range(max(len(rows) - _LONGEST_FOOTER, 1), len(rows)):
        body = np.ones(end, bool)
        body[[row for row in totals if row < end]] = False
        footer = {}
        for row in range(end, len(rows)):
            if (kind := Footer.SUMMARY if row in totals else judge.kind(row, body)) is None:
                break
            footer[row] = kind
        else:
            if not totals or totals[-1] >= end:
                return dict.fromkeys(totals, Footer.SUMMARY) | footer
    return dict.fromkeys(totals[-1:], Footer.DOUBTFUL)  # nothing says what the rows below it are


class _Judge:
    def __init__(self, names: Sequence[str], rows: Sequence[Sequence[Cell]], gaps: set[int]) -> None:
        self.rows, self.gaps, self.width = rows, gaps, len(names)
        self.fillers = _FILLERS.union(*map(_words_in, names))
        self.numbers = cache(self._numbers)
        self.filled = cache(self._filled)

    def is_total(self, row: int) -> bool:
        """Whether its label says so and no more, and is not that of the row beside it."""
        place, label = next(((place, cell) for place, cell in enumerate(self.rows[row]) if cell != ""))
        if not isinstance(label, str) or not _HOLDS_A_TOTAL.search(label.lower()):
            return False
        words = _words_in(label) - self.fillers
        if not words or not words <= _TOTALS:
            return False
        beside = [self._cell(other, place) for other in (row - 1, row + 1) if 0 <= other < len(self.rows)]
        return label not in beside

    def kind(self, row: int, body: np.ndarray) -> Footer | None:
        """What `row` is, if the data are the rows that `body` marks."""
        cells = {place: cell for place, cell in enumerate(self.rows[row]) if not _is_blank(cell)}
        texts = {place: str(cell) for place, cell in cells.items() if not _readings(cell)}
        figures = [place for place in cells if place not in texts and place < self.width]
        is_short = any(self._is_full(place, body) for place in range(self.width) if place not in cells)
        if not texts:
            return self._unlabelled(row, figures, body, is_short) if figures else None
        place, label = next(iter(texts.items()))
        leads = place == min(cells)
        if any(
            self._cell(other, place) == label for other in reversed(range(len(self.rows))) if other != row
        ):
            return None  # rows of one label, like a curve's, are data
        words = _words_in(label) - self.fillers
        if (leads or is_short) and words & (_TOTALS | _STATISTICS):
            says_no_more = words <= _TOTALS | _STATISTICS
            # A path may be called "Max Gully", and be as long as the longest above it.
            statistics = _ANY_STATISTIC if says_no_more else (np.sum, np.mean)
            if any(self._equals(row, place, body, statistics, says_no_more) for place in figures):
                return Footer.SUMMARY
            if says_no_more:
                return Footer.DOUBTFUL if figures else Footer.NOTE
        if leads and (_NOTE.match(plain(label)) or (not figures and self._is_prose(row, texts, body))):
            return Footer.NOTE
        return None

    def _unlabelled(self, row: int, figures: list[int], body: np.ndarray, is_short: bool) -> Footer | None:
        stands_apart = is_short or row in self.gaps
        if body.sum() < (_FEWEST_TERMS if stands_apart else _FEWEST_BARE_TERMS):
            return None
        if all(self._equals(row, place, body, [np.sum]) for place in figures):
            return Footer.SUMMARY if stands_apart else Footer.DOUBTFUL
        if stands_apart and all(self._equals(row, place, body, [np.sum, np.mean]) for place in figures):
            return Footer.DOUBTFUL
        return None

    def _is_prose(self, row: int, texts: dict[int, str], body: np.ndarray) -> bool:
        """Words alone, in a table whose rows have numbers."""
        text = " ".join(texts.values())
        is_sentence = len(re.findall(r"[^\W\d]{2,}", text)) >= _WORDS_OF_A_SENTENCE and len(texts) == 1
        is_apart = any(earlier in self.gaps for earlier in range(len(body), row + 1))
        is_value = any(
            year_reading(each) or re.match(r"(\W|ca|circa|about)*\d", each) for each in texts.values()
        )
        if is_value or not (is_sentence or is_apart or re.search(r"^[*†]|:( |$)", text)):
            return False
        return bool(body.any()) and any(
            np.isfinite(self.numbers(place, mark)[: len(body)][body]).mean() >= 0.5
            for place in range(self.width)
            for mark in ".,"
        )

    def _equals(
        self,
        row: int,
        place: int,
        body: np.ndarray,
        statistics: Sequence[Callable[[np.ndarray], Any]],
        is_announced: bool = False,
    ) -> bool:
        """Whether a cell is one of these figures of the column above it, to the digits that it shows."""
        for mark, value in _readings(self.rows[row][place]).items():
            terms = self.numbers(place, mark)[: len(body)][body]
            terms = terms[np.isfinite(terms)]
            # Among equal values, or beside zeros, a sum or a mean is met by chance.
            if not len(terms) or not (
                is_announced or (np.count_nonzero(terms) > 1 and np.any(terms != value))
            ):
                continue
            last_digit = 10.0 ** -len(f"{value:.6f}".rstrip("0").partition(".")[2])
            with np.errstate(all="ignore"):
                nearest = min(abs(statistic(terms) - value) for statistic in statistics)
            if nearest <= max(last_digit / 2 if is_announced or value % 1 else 0, _ROUNDING * abs(value)):
                return True
        return False

    def _is_full(self, place: int, body: np.ndarray) -> bool:
        return bool(self.filled(place)[: len(body)][body].all())

    def _cell(self, row: int, place: int) -> Cell:
        return self.rows[row][place] if place < len(self.rows[row]) else ""

    def _filled(self, place: int) -> np.ndarray:
        return np.array([self._cell(row, place) != "" for row in range(len(self.rows))])

    def _numbers(self, place: int, mark: str) -> np.ndarray:
        return np.array(
            [_readings(self._cell(row, place)).get(mark, np.nan) for row in range(len(self.rows))]
        )


def _sample_deviation(terms: np.ndarray) -> float:
    return float(np.std(terms, ddof=min(len(terms) - 1, 1)))


_ANY_STATISTIC = (np.sum, np.mean, np.median, np.min, np.max, np.std, _sample_deviation, len)


def _is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and is_missing(cell)


def _readings(cell: Cell) -> dict[str, float]:
    if not isinstance(cell, str):
        return {".": cell, ",": cell}
    number, _, unit = cell.rpartition(" ")
    return number_readings(number if number and unit_named(unit) else cell)


def _words_in(text: str) -> set[str]:
    """Without numbers and units."""
    return {word for word in re.findall(r"[^\W\d_][^\W_]*|∑", plain(text)) if not unit_named(word)}
