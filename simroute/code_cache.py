"""Compiled code on disk. Whatever state the disk is in, the worst outcome is compiling again.

Numba's own cache would not do. It keys a function on that function's file alone, so it goes on
running a stale copy of what is called from another file, and it fails on a damaged entry.
"""

import glob
import hashlib
import logging
import pickle
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

_PACKAGE = Path(__file__).parent
_COMPILED_PACKAGES = ("laws", "traffic", "network", "optimize")
_COMPILED_SOURCE = (
    "code_cache.py",
    "compiled.py",
    "units.py",
    *(f"{name}/**/*.py" for name in _COMPILED_PACKAGES),
)

#: Windows allows a path only 260 characters.
_DIGEST_LENGTH, _NAME_LENGTH = 12, 20

#: A log, since a warning can be turned into an error.
log = logging.getLogger(__name__)


def sources() -> list[Path]:
    """The files that compiled code may come from."""
    return sorted(path for pattern in _COMPILED_SOURCE for path in _PACKAGE.glob(pattern))


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:_DIGEST_LENGTH]


_FOLDER_NAME = f"simroute-{_digest(*(path.read_bytes() for path in sources()))}"
_COMPILER = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)


def folders() -> list[Path]:
    """Code is looked for in each of these, and saved in the first that takes it."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, _FOLDER_NAME)]
    users = Path(user_cache_dir("simroute", appauthor=False), _FOLDER_NAME)
    # It is relative for a user without a home.
    return [_PACKAGE / "__pycache__" / _FOLDER_NAME, *[users] * users.is_absolute()]


def entries_saved() -> int:
    """By any process."""
    return sum(len(glob.glob("*.nbc", root_dir=folder)) for folder in folders())  # noqa: PTH207


@cache
def _remove_outdated() -> None:
    """Only inside the package, as other installations may share any other folder."""
    for folder in (_PACKAGE / "__pycache__").glob("simroute-*"):
        if folder.name != _FOLDER_NAME:
            shutil.rmtree(folder, ignore_errors=True)


#: Why code could not be saved, each time that it could not.
troubles: list[str] = []


def _report(folder: Path, error: OSError) -> None:
    troubles.append(
        f"compiled code cannot be saved in {folder.parent} ({error.strerror or error}), so every "
        "run compiles it again. Set NUMBA_CACHE_DIR to a writable folder with 20 MB free."
    )
    if len(troubles) == 1:
        log.warning("Warning: %s", troubles[0])


class CodeCache(NullCache):  # type: ignore[misc]
    """Stands in for the cache of one Numba function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module, self._name = function.__module__, function.__name__

    def _entry(self, signature: object, context: Any) -> str:
        """Each signature has its own index, or two processes could give theirs the same file."""
        machine = context.codegen().magic_tuple(), numba.config.BOUNDSCHECK
        identity = self._module, self._name, signature, machine, _COMPILER
        return f"{self._name:.{_NAME_LENGTH}}-{_digest(repr(identity).encode())}"

    def load_overload(self, signature: object, context: Any) -> Any:
        entry = self._entry(signature, context)
        for folder in folders():
            # Reading a missing or damaged entry can fail in any way.
            with suppress(Exception):
                checksum, code = IndexDataCacheFile(folder, entry, entry).load(signature)
                if checksum == _digest(entry.encode(), code):
                    # Loaded code needs only this of the compiler, whose import is slow.
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        _remove_outdated()
        entry = self._entry(signature, compiled.target_context)
        code = serialize.dumps(compiled._reduce())
        failures = []
        for folder in folders():
            file = IndexDataCacheFile(folder, entry, entry)
            try:
                folder.mkdir(parents=True, exist_ok=True)
                file.flush()  # The old index may be damaged.
                file.save(signature, (_digest(entry.encode(), code), code))
            except OSError as error:
                failures.append((folder, error))
            else:
                return
        _report(*failures[0])
