"""The kernels' disk cache: one file for each, which is used only if it is whole.

Numba's own cache misses edits to a callee in another file, passes over a folder that it cannot
write to, and raises on a damaged file or a full disk.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from ..._base import jit
from ..._base.files import replacing

_KERNELS = Path(__file__).parents[1]
# Numba freezes the constants that kernels import from these into the machine code.
_CONSTANTS = [_KERNELS.parent / "_demand" / "constants.py", _KERNELS.parent / "_base" / "gaps.py"]
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in [*sorted(_KERNELS.rglob("*.py")), *_CONSTANTS]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.path.isdir(folder) and os.access(folder, os.W_OK)


def _folders() -> Iterator[Path]:
    """Yield the cache's folders in Numba's order, up to the first that is writable."""
    chosen = [Path(numba.config.CACHE_DIR, "drofast")] if numba.config.CACHE_DIR else []
    of_user = AppDirs(appname="numba", appauthor=False).user_cache_dir
    for folder in (*chosen, _KERNELS / "__pycache__", Path(of_user, "drofast")):
        yield folder
        if _is_writable(folder):
            return


class KernelCache(NullCache):
    """What Numba asks before it compiles a function, and hands the result to afterwards."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def _file_name(self, codegen: Any) -> str:
        """Return the name of a cache file.

        The name holds a digest of all that the machine code depends on.
        """
        function = self._function
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        key = place, _source_digest(), versions, codegen.magic_tuple(), numba.config.BOUNDSCHECK
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:20]
        return f"{function.__module__.rpartition('.')[2]}.{function.__name__}-{digest}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled function; None if it has to be compiled, and may be."""
        context.refresh()
        name = self._file_name(context.codegen())
        for folder in _folders():
            try:
                content = (folder / name).read_bytes()
            except OSError:
                continue
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            # Damaged machine code would not raise, but crash or give wrong numbers.
            if hashlib.sha256(name.encode() + payload).digest() == checksum:
                return CompileResult._rebuild(context, *pickle.loads(payload))
        jit.before_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compiled function for later processes, if there is room."""
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        name, payload = self._file_name(compiled.codegen), dumps(compiled._reduce())
        *_, folder = _folders()
        try:
            with replacing(folder / name) as new:
                new.write_bytes(hashlib.sha256(name.encode() + payload).digest() + payload)
        except OSError as error:
            logging.getLogger("drofast").debug("a kernel was not cached: %s", error)
