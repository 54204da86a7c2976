"""Scratch folders in places that the user chose.

`tempfile` will not do there. On Windows it tries name after name in a folder that refuses it, without end,
and what is made inside its folders stays private to their owner, wherever it is moved.
"""

import secrets
from pathlib import Path


def new_folder(parent: Path, prefix: str) -> Path:
    """An empty folder with a name of its own, and the rights that its parent hands down."""
    folder = parent / f"{prefix}{secrets.token_hex(6)}"
    folder.mkdir()
    return folder


def try_writing(folder: Path) -> None:
    """Raise OSError unless the folder, or the nearest one above it that exists, can be written to."""
    nearest = next((path for path in (folder, *folder.absolute().parents) if path.exists()), folder)
    new_folder(nearest, ".probe-").rmdir()
