"""Advanced process control beside a DCS.

The names in `__all__` are the Python API, and docs/python.md describes them. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from supervisor.errors import ApcError, InputError

if TYPE_CHECKING:
    from supervisor.cli._api import simulate

__all__ = ["ApcError", "InputError", "simulate"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command starts quickly.
    if name in __all__:
        return getattr(import_module("supervisor.cli._api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
