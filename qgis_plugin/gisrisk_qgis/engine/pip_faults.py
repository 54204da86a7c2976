"""Why pip failed. Its last lines seldom say: the cause stands far above them, or in its other stream."""

from __future__ import annotations

import re

from ..common import tr
from .process import Finished

_CHATTER = re.compile(r"\s*(\[notice\]|Collecting |Downloading |Using cached |Obtaining dependency |━|$)")


def explained(pip: Finished) -> str:
    """One line with the cause and the cure, and then what pip said."""
    words = f"{pip.output}\n{pip.errors}"
    advice = tr("pip could not install the engine.") + " " + _cause(words)
    return "\n".join([advice, "", *(line for line in words.splitlines() if not _CHATTER.match(line))])


def _cause(words: str) -> str:
    other_python = tr("Choose another Python under 'Your own Python', and press Install engine again.")
    if re.search(r"No space left|not enough space|Disk quota exceeded", words):
        return tr("The disk is full. Free 1 GB in your QGIS profile and in the folder for temporary files.")
    if "requires a different Python" in words:
        return tr("A library does not support this Python.") + " " + other_python
    if library := _unbuilt_library(words):
        cause = tr(
            "'{0}' has no ready-made build for this Python and system, and could not be compiled here."
        )
        return f"{cause.format(library)} {other_python}"
    if "CERTIFICATE_VERIFY_FAILED" in words:
        return tr(
            "It does not trust the package index's certificate. Name yours as 'cert' in pip's settings."
        )
    if re.search(r"connection broken by|Max retries exceeded|Read timed out", words):
        return tr("It could not reach the package index. Check the network, and the proxy in pip's settings.")
    if missing := re.search(r"No matching distribution found for (\S+)", words):
        cause = tr("The package index has no release of '{0}' for this Python and system.")
        return f"{cause.format(missing[1])} {other_python}"
    if "ResolutionImpossible" in words:
        return tr("The versions that the libraries ask for contradict each other.") + " " + other_python
    errors = re.findall(r"^ERROR: (.*)", words, re.MULTILINE)
    return errors[0] if errors else ""


def _unbuilt_library(words: str) -> str | None:
    if "subprocess-exited-with-error" not in words:
        return None
    named = re.search(r"Failed building wheel for (\S+)", words)
    sources = re.findall(r"([\w.-]+)-\d[\w.]*\.(?:tar\.gz|zip)", words)
    return named[1] if named else sources[-1] if sources else None
