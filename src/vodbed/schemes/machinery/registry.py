"""Finds a scheme by its name, or in a user's file."""

import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from types import ModuleType

from vodbed.domain.errors import InputError, SchemeError
from vodbed.schemes.abpc import ABPC
from vodbed.schemes.batching import Batching
from vodbed.schemes.bpc import BPC
from vodbed.schemes.cdc import CDC
from vodbed.schemes.fast_broadcast import FastBroadcast
from vodbed.schemes.full_cache import FullCache
from vodbed.schemes.lfu import LFU
from vodbed.schemes.lru import LRU
from vodbed.schemes.machinery.base import OriginHalf, Scheme
from vodbed.schemes.machinery.parameters import Parameter
from vodbed.schemes.mmerge import MMerge
from vodbed.schemes.mmpatch_baseline import MMPatchBaseline
from vodbed.schemes.mmpatch_buffered import MMPatchBuffered
from vodbed.schemes.mmpatch_dynamic import MMPatchDynamic
from vodbed.schemes.mpatch import MPatch
from vodbed.schemes.obp import OBP
from vodbed.schemes.patch_cache import PatchCache
from vodbed.schemes.prefix_batch import PrefixBatch
from vodbed.schemes.ring_cache import RingCache
from vodbed.schemes.sbatch import SBatch
from vodbed.schemes.segmented_batch import SegmentedBatch
from vodbed.schemes.skyscraper import Skyscraper
from vodbed.schemes.staggered import Staggered
from vodbed.schemes.unicast import Unicast
from vodbed.schemes.upatch import UPatch

_BUILTIN: tuple[type[Scheme], ...] = (
    Unicast,
    MPatch,
    MMPatchBaseline,
    MMPatchDynamic,
    MMPatchBuffered,
    SBatch,
    UPatch,
    MMerge,
    SegmentedBatch,
    OBP,
    PrefixBatch,
    PatchCache,
    RingCache,
    Batching,
    FullCache,
    BPC,
    ABPC,
    CDC,
    LRU,
    LFU,
    Staggered,
    Skyscraper,
    FastBroadcast,
)
_MAX_FILE_BYTES = 1 << 20
_RESERVED_KEYS = ("scheme", "label", "cache", "allocator", "grain", "reallocate")
_METHODS = {
    "setup": ("self",),
    "on_request": ("self", "viewer"),
    "on_stop": ("self", "viewer"),
    "check": ("cls", "settings", "video"),
    "limits": ("cls", "settings", "video"),
}
_user_files: set[str] = set()


def builtin_schemes() -> dict[str, type[Scheme]]:
    return {scheme.name: scheme for scheme in _BUILTIN}


def load_scheme(name_or_path: str) -> type[Scheme]:
    """A built-in scheme, or the one that the Python file at an absolute path defines."""
    builtin = builtin_schemes()
    if name_or_path in builtin:
        return builtin[name_or_path]
    path = Path(name_or_path)
    if not path.is_absolute():
        close = get_close_matches(name_or_path.lower(), builtin, n=1)
        hint = f"did you mean {close[0]}?" if close else "`vodbed schemes` lists them"
        raise InputError(f"there is no scheme called {name_or_path!r}: {hint}")
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such scheme file")
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise InputError(f"{path}: a scheme file holds at most 1 MiB of Python")
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the scheme file ({error.strerror})") from error
    return _load(str(path), source)


@contextmanager
def user_errors(file: str | None = None) -> Iterator[None]:
    """Turn an exception that passed through a user's scheme into a message with its line.

    Given the file of the scheme that is running, blame it for every other exception too.
    """
    try:
        yield
    except (Exception, SystemExit) as error:
        place = _place_of(error) or file
        if place is None:
            raise
        raise SchemeError(f"{place}: {_describe(error)}") from error


@lru_cache(maxsize=64)
def _load(path: str, source: bytes) -> type[Scheme]:
    # Compiled here rather than imported, so that no __pycache__ appears beside the user's file.
    module = ModuleType(f"vodbed_scheme_{sha256(path.encode() + source).hexdigest()[:12]}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    _user_files.add(path)
    try:
        exec(compile(source, path, "exec", dont_inherit=True), module.__dict__)
    except (Exception, SystemExit) as error:
        if isinstance(error, SyntaxError) and error.filename == path:
            raise InputError(f"{path}, line {error.lineno}: {error.msg}") from error
        raise InputError(f"{_place_of(error) or path}: {_describe(error)}") from error
    scheme = _only_scheme(module, path)
    if "name" not in vars(scheme):
        scheme.name = Path(path).stem
    problem = _problem_with(scheme) or _bad_signature(scheme)
    if problem:
        raise InputError(f"{path}: in {scheme.__name__}, {problem}")
    return scheme


def _only_scheme(module: ModuleType, path: str) -> type[Scheme]:
    defined = {
        value
        for value in vars(module).values()
        if isinstance(value, type)
        and issubclass(value, Scheme)
        and value.__module__ == module.__name__
    }
    leaves = [scheme for scheme in defined if not defined.intersection(scheme.__subclasses__())]
    if not leaves:
        raise InputError(
            f"{path} defines no scheme: add a class that extends vodbed.schemes.Scheme"
        )
    if len(leaves) > 1:
        names = ", ".join(sorted(scheme.__name__ for scheme in leaves))
        raise InputError(f"{path} defines several schemes ({names}): give each a file of its own")
    return leaves[0]


def _problem_with(scheme: type[Scheme]) -> str | None:
    if not isinstance(scheme.name, str) or not scheme.name:
        return "`name` must be text"
    if scheme.name in builtin_schemes():
        return f"the name {scheme.name!r} belongs to a built-in scheme: set another `name`"
    if scheme.on_request is Scheme.on_request:
        return "`on_request(self, viewer)` is missing"
    if scheme.__init__ is not Scheme.__init__:
        return "`__init__` cannot be replaced: set up state in `setup(self)`"
    if scheme.interactive and scheme.on_stop is Scheme.on_stop:
        return "`interactive = True` needs `on_stop(self, viewer)`"
    half = scheme.origin_half
    if half is not None and not (isinstance(half, type) and issubclass(half, OriginHalf)):
        return "`origin_half` must be a class that extends vodbed.schemes.OriginHalf"
    parameters = scheme.parameters
    if not isinstance(parameters, tuple | list) or not all(
        isinstance(parameter, Parameter) for parameter in parameters
    ):
        return "`parameters` must be a tuple of Parameter; a tuple of one ends with a comma"
    taken = set(_RESERVED_KEYS)
    for parameter in parameters:
        if parameter.name in taken:
            return f"the key {parameter.name!r} is taken: rename that parameter"
        if parameter.kind not in ("time", "count", "number", "word"):
            return f"the kind of {parameter.name!r} must be time, count, number or word"
        if isinstance(parameter.default, str) and parameter.default not in parameter.words:
            return f"the default of {parameter.name!r} must be a number or one of its `words`"
        taken.add(parameter.name)
    return None


def _bad_signature(scheme: type[Scheme]) -> str | None:
    for name, arguments in _METHODS.items():
        given = [None] * sum(argument != "cls" for argument in arguments)
        try:
            inspect.signature(getattr(scheme, name)).bind(*given)
        except TypeError:
            kind = "a @classmethod " if "cls" in arguments else ""
            return f"`{name}` must be {kind}`def {name}({', '.join(arguments)})`"
    return None


def _place_of(error: BaseException) -> str | None:
    """The innermost line of a user's scheme that the error passed through."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.filename in _user_files:
            return f"{frame.filename}, line {frame.lineno}"
    return None


def _describe(error: BaseException) -> str:
    return str(error) if isinstance(error, SchemeError) else f"{type(error).__name__}: {error}"
