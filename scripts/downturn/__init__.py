"""Downturn: macro stress tests of credit risk."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from downturn.audit.python_run import run
    from downturn.audit.results import Results, open_results

__version__ = "0.1.0"
__all__ = ["Results", "__version__", "open_results", "run"]


def __getattr__(name: str) -> object:
    # Imported by name on first use: start-up stays quick, and no job's fingerprint takes in the audit code.
    if name in __all__:
        return getattr(import_module(f"downturn.audit.{'python_run' if name == 'run' else 'results'}"), name)
    raise AttributeError(f"module 'downturn' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
