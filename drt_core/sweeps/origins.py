"""Where code comes from: an installed library, or the user, who may have changed it in memory."""

import hashlib
import json
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

_PACKAGE = Path(__file__).resolve().parents[1]
_STDLIB = Path(sysconfig.get_path("stdlib")).resolve()


def is_library(module: str) -> bool:
    """Whether a module is installed or compiled, so that its name and version identify its code."""
    if module == "__main__":
        return False
    file, top = _file(module), module.partition(".")[0]
    if file is None:
        return is_library(top) if top != module else top in sys.stdlib_module_names
    return _is_installed(file, top) or file.endswith(tuple(EXTENSION_SUFFIXES))


def is_exported(value: Any) -> bool:
    """Whether this function or class is the one that a library's module has under that name."""
    module = str(value.__module__)
    return is_library(module) and getattr(sys.modules.get(module), value.__name__, None) is value


def own_module(namespace: dict[str, Any]) -> str | None:
    """Return the name of the user's module with these globals, or None if no worker may import it.

    A worker must not import a script, or a module that is still being imported, because either
    would start the sweep again. Their functions are sent with copies of their globals instead.
    """
    name = str(namespace.get("__name__"))
    if name == "__main__" or getattr(sys.modules.get(name), "__dict__", None) is not namespace:
        return None
    loading = getattr(namespace.get("__spec__"), "_initializing", False)
    return None if loading or is_library(name) else name


def load_if_own(module: str) -> None:
    """Import now what a function will import when called, unless that is a library."""
    with suppress(Exception):  # the function's own import will fail again, and say why
        top = module.partition(".")[0]
        if top not in sys.modules and (spec := find_spec(top)):
            place = spec.origin or next(iter(spec.submodule_search_locations or ()))
            if top in sys.stdlib_module_names and not spec.has_location:
                return
            if _is_installed(place, top):
                return
        if not is_library(top):
            import_module(module)


def version(module: str) -> str:
    """Return a library's version, or a hash of the file for a module that the user compiled."""
    file, top = _file(module), module.partition(".")[0]
    if file and not _is_installed(file, top):
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    if top not in sys.stdlib_module_names:
        with suppress(Exception):
            return str(getattr(import_module(top), "__version__", None) or metadata.version(top))
    return ""


def _file(name: str) -> str | None:
    held = getattr(sys.modules.get(name), "__dict__", {})  # a lazy module would load on getattr
    return held.get("__file__") or next(iter(held.get("__path__") or ()), None)


@cache
def _is_installed(file: str, top: str) -> bool:
    path = Path(file).resolve()
    in_site = bool({"site-packages", "dist-packages"} & set(path.parts))
    if path.is_relative_to(_PACKAGE) or (path.is_relative_to(_STDLIB) and not in_site):
        return True
    homes = [part.parent for part in (path, *path.parents) if part.name.partition(".")[0] == top]
    if any(top in _working_copies(home) for home in homes):
        return False
    # A package outside site-packages, as after `pip install --target`, also counts as installed if
    # an installer's RECORD file lists it.
    return in_site or any(_is_recorded(home, top) for home in homes)


@cache
def _is_recorded(home: Path, top: str) -> bool:
    return any(top in _modules(found) for found in metadata.distributions(path=[str(home)]))


@cache
def _working_copies(home: Path) -> set[str]:
    """Return the modules that `pip install .` copied here from a folder that still exists.

    They are treated as the user's own code, and not as libraries.
    """
    copies = set[str]()
    for found in metadata.distributions(path=[str(home)]):
        with suppress(ValueError, KeyError):
            origin = json.loads(found.read_text("direct_url.json") or "")
            source = Path(url2pathname(urlparse(origin["url"]).path))
            if "dir_info" in origin and source.is_dir():
                copies |= _modules(found)
    return copies


def _modules(found: metadata.Distribution) -> set[str]:
    rows = (found.read_text("RECORD") or "").splitlines()
    return {row.partition(",")[0].partition("/")[0].removesuffix(".py") for row in rows}
