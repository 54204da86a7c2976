"""Finds a column or a field by its name, and those that look meant for it."""

import re
import tomllib
from collections.abc import Callable, Iterable, Sequence
from difflib import SequenceMatcher
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from gisrisk.core.notices import Rank, warn
from gisrisk.io.columns.units import factor, plain, split_name

SHAPEFILE_LETTERS = 10
_MISSPELT = 0.85  # the likeness of two names, from 0 to 1
_LEAST_STEM = 4  # letters, for a word that may begin a longer one


class _Usage(NamedTuple):
    unit: str | None
    same: frozenset[str]  # keys that stand for the name, with a unit or without
    with_unit: frozenset[str]  # those that need one
    like: tuple[str, ...]


@lru_cache(4096)
def name_key(name: str) -> str:
    """What is left of a name without its spelling: "Volume (m³)" is "volume_m3"."""
    return re.sub(r"[\s_()\[\]#./:'’-]", "", plain(name))


@cache
def _vocabulary() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("usual_names.toml").read_text("utf-8"))


@lru_cache(256)
def _usage(name: str) -> _Usage:
    entry = _vocabulary().get(name, {})
    stem, unit = split_name(name)
    same, with_unit = (set(map(name_key, entry.get(kind, "").split())) for kind in ("same", "with_unit"))
    stems = frozenset({name_key(name if "unit" in entry else stem), *same, *with_unit})
    return _Usage(entry.get("unit", unit), frozenset(same), stems, tuple(entry.get("like", "").split()))


def unit_of(name: str) -> str | None:
    """The unit of one of our own columns."""
    return _usage(name).unit


def stated_unit(name: str, wanted: str | None) -> str | None:
    """The unit that ends a user's name, if it can stand for `wanted`. One letter may mean anything."""
    unit = split_name(name)[1]
    return unit if unit and factor(unit, wanted) and (len(unit) > 1 or unit == wanted) else None


def _is_spelling(wanted: str, name: str) -> bool:
    return name_key(name) == name_key(wanted)


def _is_cut(wanted: str, name: str) -> bool:
    cut = wanted.encode()[:SHAPEFILE_LETTERS].decode(errors="ignore")
    return len(name) == len(cut) < len(wanted) and _is_spelling(cut, name)


def _is_usual(wanted: str, name: str) -> bool:
    usage, key = _usage(wanted), name_key(name)
    if key in usage.same or (usage.unit and key.removesuffix(usage.unit) in usage.with_unit - {key}):
        return True
    return bool(stated_unit(name, usage.unit)) and name_key(split_name(name)[0]) in usage.with_unit


def find_names(wanted: Sequence[str], names: Sequence[str], *, usual: bool) -> dict[str, list[int]]:
    """The places in `names` of each wanted name that is there. Several places mean that it is ambiguous.

    A name is sought in any spelling, then as a shapefile cuts it, and with `usual` under its other names.
    """
    wanted, found = list(dict.fromkeys(wanted)), dict[str, list[int]]()
    free = {place: name for place, name in enumerate(names) if name}

    def claim(candidates: Iterable[str], fits: Callable[[str, str], bool]) -> None:
        for each in (each for each in candidates if each not in found):
            if places := [place for place, name in free.items() if fits(each, name)]:
                found[each] = places
                for place in places:
                    del free[place]

    claim(wanted, _is_spelling)
    cuts = [each[:SHAPEFILE_LETTERS] for each in wanted]
    uncut = set(found)
    claim([each for each, cut in zip(wanted, cuts, strict=True) if cuts.count(cut) == 1], _is_cut)
    for each in found.keys() - uncut:  # of two names that are cut alike, GDAL numbers the second
        twin = re.escape(plain(names[found[each][0]])[: SHAPEFILE_LETTERS - 2]) + r"_[1-9]"
        found[each] += [place for place, name in free.items() if re.fullmatch(twin, plain(name))]
    if usual:
        compass = [place for place, name in free.items() if name_key(name) in ("e", "n")]
        if len(compass) == 1:  # without an E beside it, N is a count or a row's number
            del free[compass[0]]
        claim(wanted, _is_usual)
    return found


def is_other_name(wanted: str, name: str) -> bool:
    """Whether `name` was found as another word, and not as a spelling."""
    return not _is_spelling(wanted, name) and not _is_cut(wanted, name)


def _looks_like(wanted: str, name: str) -> bool:
    words = re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)))
    hints = _usage(wanted).like
    return (
        any(
            word == hint or (len(hint) >= _LEAST_STEM and word.startswith(hint))
            for word in words
            for hint in hints
        )
        or name_key(name) in hints
        or _is_usual(wanted, name)
        or name_key(split_name(name)[0]) == name_key(split_name(wanted)[0])
        or SequenceMatcher(None, name_key(name), name_key(wanted)).ratio() >= _MISSPELT
    )


def look_alikes(wanted: Sequence[str], names: Sequence[str], besides: Sequence[str] = ()) -> dict[str, str]:
    """Each of `names` that looks meant for a wanted name which is absent, with that name.

    `besides` are other names that are read from the same file.
    """
    found = find_names([*wanted, *besides], names, usual=False)
    taken = {place for places in found.values() for place in places}
    alike = {}
    for name in (name for place, name in enumerate(names) if name and place not in taken):
        if meant := [each for each in wanted if each not in found and _looks_like(each, name)]:
            alike[name] = max(
                meant, key=lambda each: SequenceMatcher(None, name_key(name), name_key(each)).ratio()
            )
    return alike


def warn_of_look_alikes(source: str, noun: str, alike: dict[str, str], rank: Rank = Rank.CHECK) -> None:
    for name, meant in alike.items():
        text = f"{source}: the {noun} '{name}' was not used. Did you mean '{meant}'? Then rename it."
        warn("column-unused", rank, text, layer=source)
