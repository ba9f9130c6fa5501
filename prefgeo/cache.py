"""Compiled code on disk, in one folder for each version of our source."""

import hashlib
import os
import pickle
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from prefgeo.errors import InputError
from prefgeo.files import atomic_write

OTHER_INSTALLATIONS = 7  # whose entries stay in the user's cache folder
_PACKAGE = Path(__file__).parent


@cache
def source_digest() -> str:
    """Of the whole package, since compiled code holds functions and constants from files other than its own."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        with suppress(FileNotFoundError):  # an editor's lock is a link to nothing
            digest.update(path.read_bytes())
    return digest.hexdigest()


def cache_folder() -> Path:
    return Path(os.environ.get("PREFGEO_CACHE") or user_cache_path("prefgeo"))


def name_for(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def load(path: Path) -> Any:
    """None for an entry that is missing or damaged, which the caller then makes again."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[:-32]).digest() == content[-32:]:
            with suppress(Exception):  # it was made with another version of some library
                return pickle.loads(content[:-32])
    return None


def keep(path: Path, pickled: bytes, *, other_versions: int) -> None:
    """Write an entry if there is room. Of the folders beside its own, only so many of the newest stay."""
    folder = path.parent
    with suppress(OSError, InputError):
        folder.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as temporary:
            temporary.write_bytes(pickled + hashlib.sha256(pickled).digest())
        others = [other for other in folder.parent.glob("[0-9a-f]" * 32) if other != folder]
        for other in sorted(others, key=lambda other: -other.stat().st_mtime)[other_versions:]:
            shutil.rmtree(other, ignore_errors=True)
