"""The error and the warning that users meet, and phrases for their messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the cause and the cure.

    >>> gisrisk.read_dem("lost.tif")
    Traceback (most recent call last):
    gisrisk.errors.InputError: lost.tif...
    """


class AssumptionWarning(UserWarning):
    """The result rests on something that the user did not say, or has a limit that they should know.

    A function issues it. `run` keeps its warnings in the result instead.

    >>> import warnings
    >>> warnings.simplefilter("ignore", gisrisk.AssumptionWarning)
    """


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them."""
    known = {str(choice).lower(): str(choice) for choice in choices}
    nearest = get_close_matches(word.lower(), known, n=1)
    if nearest:
        return f"Did you mean '{known[nearest[0]]}'?"
    return f"Choose from: {listing(known.values(), 24)}." if known else "There is none to choose from."
