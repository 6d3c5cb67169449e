"""How inner loops are compiled, and where the machine code is kept.

Kernels allocate nothing: Python hands them their arrays, grouped in named tuples. That lets them be
compiled without reference counting, which would otherwise cost more than the geometry does. They
release the GIL, so a node stays responsive while it plans.
"""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).resolve().parent
_IMPORT = re.compile(r"^from cckcbs_ros\.([\w.]+) import (?:\(([^)]*)\)|(.*))", re.MULTILINE)
_OPTIONS = {"cache": True, "error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python and other kernels may call."""
    with _cache_for(function):
        return numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def helper(function: Function) -> Function:
    """Compile a function that only kernels may call; it is inlined into them."""
    with _cache_for(function):
        options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
        return numba.njit(**options, **_OPTIONS)(function)


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that kernels call through its `address`."""
    with _cache_for(function):
        return numba.cfunc(signature, **_OPTIONS)(function)


@functools.cache
def cache_folder() -> Path:
    """The first writable folder of $NUMBA_CACHE_DIR, the user's cache and a private temporary one."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), home):
        if parent and _writable(folder := Path(parent, "cckcbs_ros")):
            return folder
    folder = Path(tempfile.gettempdir(), f"cckcbs_ros-{os.getuid()}")
    if _writable(folder) and folder.lstat().st_uid == os.getuid():  # cached code is run, so it must be ours
        return folder
    return Path(tempfile.mkdtemp(prefix="cckcbs_ros-"))


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@contextmanager
def _cache_for(function: Callable[..., Any]) -> Iterator[None]:
    """Cache `function` under a digest of every file that it can depend on.

    numba watches only a function's own file, so after an upgrade it would keep running old copies of
    whatever that function calls in other files.
    """
    file = Path(function.__code__.co_filename).resolve()
    function.__code__ = function.__code__.replace(co_filename=str(file))  # so a linked install shares the cache
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / _digest(file))
    try:
        yield
    finally:
        numba.config.CACHE_DIR = users_choice


@functools.cache
def _digest(file: Path) -> str:
    source = file.read_text(encoding="utf-8")
    imported = [
        _PACKAGE.joinpath(*module.split("."), *tail)
        for module, *names in _IMPORT.findall(source)
        for tail in ([], ["__init__"], *([name] for name in re.findall(r"\w+", "".join(names))))
    ]
    files = [path.with_suffix(".py") for path in imported]
    digests = [_digest(path) for path in files if path != file and path.is_file()]
    return hashlib.sha256("".join([source, *digests]).encode()).hexdigest()[:16]
