"""How results name their inputs, so that a project can be moved, or sent to a colleague."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

_MOST_LEVELS_UP = 3


def relative_specs(specs: Iterable[str], folder: Path) -> dict[str, str]:
    """The inputs that are of one project with this folder, each as a study file there names it.

    The others, as on a drive of shared data, stay where they are when the project moves.
    """
    renamed, folder = {}, folder.resolve()
    for spec in specs:
        path, bar, options = spec.partition("|")
        if _is_of_one_project(Path(path), folder):
            relative = Path(os.path.relpath(path, folder)).as_posix()
            # A bare name could be taken for a keyword, and ~ for a home.
            renamed[spec] = (relative if relative.startswith("../") else f"./{relative}") + bar + options
    return renamed


def _is_of_one_project(path: Path, folder: Path) -> bool:
    home = Path(os.path.expanduser("~"))  # noqa: PTH111, since Path.home() raises for a user who has none
    for levels, project in enumerate([folder, *folder.parents][: _MOST_LEVELS_UP + 1]):
        if path.is_relative_to(project):
            return project != project.parent and (levels <= 1 or not home.is_relative_to(project))
    return False


def short_names(specs: Iterable[str]) -> dict[str, str]:
    """Each input's path, with its shortest end that tells it from the others."""
    paths = {path: Path(path).parts for spec in specs if Path(path := spec.partition("|")[0]).is_absolute()}
    names = {}
    for path, parts in paths.items():
        others = [each for each in paths.values() if each != parts]
        distinct = (n for n in range(1, len(parts)) if all(each[-n:] != parts[-n:] for each in others))
        names[path] = Path(*parts[-next(distinct, len(parts)) :]).as_posix()
    return names


def shortened(text: str, names: Mapping[str, str]) -> str:
    longest_first = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    return re.sub(longest_first, lambda found: names[found[0]], text) if names else text
