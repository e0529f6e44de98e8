"""Vinsa's own top-level packages: that nothing hides them, and a digest of their code."""

import hashlib
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

SOURCE_ROOT = Path(__file__).parent.parent
_PACKAGES = "vinsa", "decoder", "acoustic", "lm", "vinsa_support"


def refuse_hidden_packages(*names: str) -> None:
    """Python looks beside the user's script first, so their `lm.py` would be run in place of our package."""
    for name in names:
        if _hiding_file(name) and _is_starting_as_module() and Path(sys.path[0]) == Path.cwd():
            del sys.path[0]  # the command needs nothing from the working folder
        if hiding := _hiding_file(name):
            raise ImportError(f"{hiding} hides Vinsa's package `{name}`. Rename it or move it.", name=name, path=hiding)


def _is_starting_as_module() -> bool:
    return sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)] in ("vinsa", "-mvinsa")


def _hiding_file(name: str) -> str | None:
    ours = SOURCE_ROOT / name / "__init__.py"
    if name in sys.modules:
        found = getattr(sys.modules[name], "__file__", None)
    else:
        spec = find_spec(name)
        found = spec.origin if spec else None  # this runs nothing
    return found if found and ours.is_file() and Path(found).resolve() != ours.resolve() else None


@cache
def code_digest() -> str:
    """Return a digest of all the source, so that no stored result outlives the code that made it."""
    digest = hashlib.sha256()
    for path in sorted(path for package in _PACKAGES for path in (SOURCE_ROOT / package).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
