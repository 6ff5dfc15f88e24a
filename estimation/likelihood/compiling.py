"""Compiles functions with Numba, and keeps their machine code on disk for as long as their source is the same.

Machine code holds copies of the functions that it calls and the constants that it reads. Numba's own cache looks at
a function's own file alone, so it would keep old copies, and it stops the program if a disk is full.
"""

import ast
import hashlib
import importlib.util
import pickle
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, ccallback, serialize

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered and fused, but infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
}
_STARTED = time.time()


def compiled(function: F, **changes: Any) -> F:
    """When it is first called, for the types that it is called with."""
    return cast(F, _kept(numba.njit(**_OPTIONS | changes)(function), function))


def in_order(function: F) -> F:
    """As `compiled`, with nothing reordered or fused. A loop over short arrays runs vectorised or not by where
    they lie in memory, and both ways must round alike for a seed to repeat a fit.
    """
    return compiled(function, fastmath=False)


def inlined(function: F) -> F:
    """For a part of a kernel. It rounds as its caller does, and a size that the caller knows is a constant in it."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


@cache
def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """For other machine code to call, at its `address`."""
    result = _kept(ccallback.CFunc(function, (signature.args, signature.return_type), {}, {}), function)
    result.compile()
    return result


def source_digest(module: str) -> str:
    """Of a module and all that it imports, at any remove, from its own package and from this one."""
    homes = {name.split(".")[0]: _home(name) for name in (__name__, module)}
    digests, names = {}, [module]
    for name in names:
        if name not in digests and (home := homes.get(name.split(".")[0])):
            stem = home.joinpath(*name.split("."))
            for path in filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py")):
                digests[name], imported = _read(path, name, path.stat().st_mtime)
                names += imported
    # With no source to go by, as for a script, nothing must match.
    return _digest(sorted(digests.items()) if module in digests else uuid.uuid4())


def _home(module: str) -> Path:
    """The folder that holds its outermost package."""
    path = Path(sys.modules[module].__file__ or "")
    return path.parents[module.count(".") + (path.stem == "__init__")]


@cache
def _read(path: Path, module: str, modified: float) -> tuple[str, list[str]]:
    """A file's digest, and every name that it imports which may be a module."""
    source, names = path.read_bytes(), []
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [each.name for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{origin}.{each.name}" for each in node.names]
    # After an upgrade under a running program, the file may not be what was imported. Nothing must match it.
    changed = _STARTED < modified <= time.time()
    parents = [each for name in names for each in accumulate(name.split("."), "{}.{}".format)]
    return _digest(uuid.uuid4() if changed else source), parents


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _kept(compiler: Any, function: Any) -> Any:
    # With no source file or no folder to write in, or a closure over plain values, it is compiled every time.
    with suppress(Exception):
        compiler._cache = _Cache(function)  # noqa: SLF001  Numba has no public way to set it.
    return compiler


def _sources(function: Any) -> list[Any]:
    """The function, and the compiled functions that it encloses at any depth."""
    cells = function.__closure__ or ()
    return [function, *(each for cell in cells for each in _sources(cell.cell_contents.py_func))]


class _Cache(caching.NullCache):
    """One file for each function, signature and machine, which new code replaces.

    It opens with a checksum of the source and the code, so stale and damaged files alike are passed over.
    """

    def __init__(self, function: Any) -> None:
        sources = _sources(function)
        self._source = repr(
            [numba.__version__, *(source_digest(each.__module__) for each in sources)]
        ).encode()
        # Closures of one definition must not share a file, nor a symbol in the machine code.
        function.__qualname__ += "".join(f"_{each.__module__}.{each.__qualname__}" for each in sources[1:])
        # They lie beside the code that they enclose.
        self._numba = caching.CompileResultCacheImpl(sources[-1])
        self._function = function

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        machine = codegen.magic_tuple(), sys.implementation.cache_tag
        key = function.__module__, function.__qualname__, str(signature), machine
        name = f"{function.__name__}.{_digest(key)}.nbc"
        return Path(self._numba.locator.get_cache_path(), name)

    def _sealed(self, code: bytes) -> bytes:
        return hashlib.sha256(self._source + code).digest() + code

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(Exception):
            content = self._path(sig, target_context.codegen()).read_bytes()
            if content == self._sealed(code := content[hashlib.sha256().digest_size :]):
                return self._numba.rebuild(target_context, pickle.loads(code))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        # A file that is cut short, or that two programs write at once, fails its checksum and is written again.
        with suppress(OSError):
            if self._numba.check_cachable(cres):
                content = self._sealed(serialize.dumps(self._numba.reduce(cres)))
                self._path(sig, cres.codegen).write_bytes(content)
