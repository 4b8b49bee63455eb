"""A form of `jax.jit` that stores each traced kernel (a numerical function that JAX compiles) on disk.

JAX first traces a function into a graph of operations, and then compiles that graph. Its own cache saves only the
compiling, so every job would still have to trace each kernel. A kernel is traced once for each value of its static
arguments, and for each combination of the shapes and types of its other arguments. JAX flattens those into a list of
arrays (`leaves`) and their nesting (`tree`).
"""

import hashlib
import io
import logging
import pickle
import sys
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import jax

from magnetrawl.files import atomic, kernel_folder
from magnetrawl.kernels._tested import is_tested_with

_Result = TypeVar("_Result")
_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = hashlib.sha256().digest_size

log = logging.getLogger(__name__)


def _code_key() -> str:
    """Return a hash of JAX's version and of all magnetrawl's source files, any of which may go into a kernel."""
    digest = hashlib.sha256(jax.__version__.encode())
    for source in sorted(_PACKAGE.rglob("[!.]*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


_CODE_KEY = _code_key()


def _is_outdated() -> bool:
    """Return whether a loaded source file has changed since the import, as when a notebook stays open during an
    upgrade.
    """
    imported_s = sys.modules[_PACKAGE.name]._imported_s
    for name, module in list(sys.modules.items()):
        if name.startswith(f"{_PACKAGE.name}.") and module.__file__:
            source = Path(module.__file__)
            if not source.exists() or source.stat().st_ctime > imported_s:
                return True
    return False


class _OwnCodePickler(pickle.Pickler):
    """A pickler that refuses functions and classes from outside magnetrawl.

    A pickle contains only their names. A name identifies the code only within this package, whose source is part of the
    cache key.
    """

    def reducer_override(self, value: Any) -> Any:
        """Raise an error for a function or class of another package, and let pickle treat any other value as usual."""
        if isinstance(value, FunctionType | type) and not value.__module__.startswith(f"{_PACKAGE.name}."):
            raise pickle.PicklingError(f"{value.__qualname__} is not a part of {_PACKAGE.name}")
        return NotImplemented


def _file_for(function: Callable[..., Any], static: tuple[Any, ...], signature: object) -> Path | None:
    """Return the cache file for a kernel with these static arguments and array types, or None if it must not be cached.

    Nothing is cached while JAX's own cache is off.
    """
    if not jax.config.values["jax_compilation_cache_dir"] or _is_outdated():
        return None
    pickled = io.BytesIO()
    pickler = _OwnCodePickler(pickled)
    # Otherwise the bytes would depend on which equal values are also the same object.
    pickler.fast = True
    try:
        pickler.dump(static)
    except (pickle.PicklingError, AttributeError) as error:
        log.debug("%s is not cached: %s", function.__name__, error)
        return None
    options = sorted(jax.config.values.items()), jax.default_backend()
    key = repr((function.__module__, function.__qualname__, signature, options)).encode() + pickled.getvalue()
    return kernel_folder("jax", _CODE_KEY) / f"{function.__name__}-{hashlib.sha256(key).hexdigest()[:32]}"


def _traced(function: Callable[..., Any], tree: Any, leaves: list[Any]) -> bytes:
    """Trace a function of the flattened arguments `leaves`, and serialize it with the structure of its result."""
    structures = []

    def flat(*values: Any) -> list[Any]:
        results, structure = jax.tree.flatten(function(*jax.tree.unflatten(tree, values)))
        structures.append(structure)
        return results

    exported = jax.export.export(jax.jit(flat))(*leaves)
    return pickle.dumps((exported.serialize(), structures[0]))


def _read_or_trace(path: Path, trace: Callable[[], bytes]) -> bytes:
    """Read a traced kernel from its cache file. If that is missing or damaged, call `trace` and store the result."""
    try:
        content = path.read_bytes()
    except OSError as error:
        log.debug("%s is not in the cache (%s)", path, error)
    else:
        checksum, traced = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(traced).digest() == checksum:
            return traced
        log.info("%s is damaged, and will be traced again", path)
    traced = trace()
    try:
        with atomic(path) as scratch:
            scratch.write_bytes(hashlib.sha256(traced).digest() + traced)
    except OSError as error:
        log.info("%s cannot be cached (%s)", path, error)
    return traced


def _loaded(traced: bytes) -> Callable[..., Any]:
    """Turn the bytes from `_traced` back into a function that takes the kernel's non-static arguments."""
    serialized, structure = pickle.loads(traced)
    kernel = jax.jit(jax.export.deserialize(serialized).call)
    return lambda *arguments: jax.tree.unflatten(structure, kernel(*jax.tree.leaves(arguments)))


def jitted(static_count: int = 0) -> Callable[[Callable[..., _Result]], Callable[..., _Result]]:
    """Make a decorator that acts like `jax.jit`, and also caches the traced kernel on disk.

    Use it for kernels that take long to trace.

    Parameters
    ----------
    static_count
        The number of leading arguments that are static: the kernel is traced again for each of their values.

    Returns
    -------
    callable
        The decorator.
    """

    def decorate(function: Callable[..., _Result]) -> Callable[..., _Result]:
        plain = jax.jit(function, static_argnums=range(static_count))
        kernels: dict[object, Callable[..., Any]] = {}

        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            if not is_tested_with("the cache of traced kernels", "jax"):
                return plain(*arguments, **keywords)
            static, dynamic = arguments[:static_count], arguments[static_count:]
            leaves, tree = jax.tree.flatten(dynamic)
            if keywords or any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
                return plain(*arguments, **keywords)
            signature = tree, tuple(map(jax.typeof, leaves)), jax.enable_x64.value
            if (static, signature) not in kernels:
                path = _file_for(function, static, signature)
                trace = partial(_traced, partial(function, *static), tree, leaves)
                kernels[static, signature] = _loaded(_read_or_trace(path, trace)) if path else partial(plain, *static)
            return kernels[static, signature](*dynamic)

        return call

    return decorate
