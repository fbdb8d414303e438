"""The cache of compiled kernels, in numba's folders but with files named by their content.

numba's own cache watches only a kernel's own file, so it serves stale code once a callee changes,
and its shared index can point at the wrong code when several workers compile at once.
"""

import contextlib
import hashlib
import pickle
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from windex_xr\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def enable_cache(dispatcher: Any) -> None:
    """With nowhere to write, not even the user's cache folder, every process compiles afresh."""
    with contextlib.suppress(RuntimeError, AttributeError, OSError):
        source = Path(dispatcher.py_func.__code__.co_filename)
        name = f"{source.stem}.{dispatcher.__name__}.{sys.implementation.cache_tag}"
        stamp = _digest(numba.__version__ + _source_stamp(source))
        dispatcher.enable_caching()
        dispatcher._cache._cache_file = _FilePerSignature(dispatcher._cache.cache_path, name, stamp)


class _FilePerSignature(IndexDataCacheFile):
    def __init__(self, folder: str, name: str, stamp: str) -> None:
        super().__init__(folder, name, stamp)
        self.folder, self.name, self.current = Path(folder), name, f"{name}.{stamp}"

    def load(self, key: Any) -> Any:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            return self._load_data(self._file_name(key))
        return None

    def save(self, key: Any, data: Any) -> None:
        # A full disk costs the cache, not the result.
        with contextlib.suppress(OSError):
            self._save_data(self._file_name(key), data)
            for file in self.folder.glob(f"{self.name}.*.nbc"):
                if not file.name.startswith(self.current):
                    file.unlink()

    def _file_name(self, key: Any) -> str:
        """`key` is the signature, the processor and the bytecode."""
        return f"{self.current}.{_digest(repr(key))}.nbc"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _source_stamp(path: Path) -> str:
    """A hash of a module and of all that it imports from the package."""
    sources, waiting = {}, [path]
    while waiting:
        current = waiting.pop()
        if current not in sources:
            sources[current], imported = _read_module(current)
            waiting.extend(imported)
    return _digest("".join(sorted(sources.values())))


@cache
def _read_module(path: Path) -> tuple[str, list[Path]]:
    source = path.read_text(encoding="utf-8")
    imported = []
    for module, names in _IMPORT.findall(source):
        base = _PACKAGE.joinpath(*module.split("."))
        candidates = [base, *(base / name for name in re.findall(r"\w+", names))]
        imported += [file for file in (c.with_suffix(".py") for c in candidates) if file.is_file()]
    return source, imported
