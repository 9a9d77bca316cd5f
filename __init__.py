"""Record, annotate and classify swallowing, coughing and speech.

The names below are the public API; everything in the subpackages is internal.
They load on first use, so that importing ``hyoid`` needs no Qt, LSL or PortAudio.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "Corpus": ".core.corpus",
    "Event": ".core.events",
    "HyoidError": ".core.errors",
    "Marker": ".core.take",
    "Signal": ".core.take",
    "Take": ".core.take",
    "read": ".core.read",
    "read_events": ".core.event_file",
}

__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_PUBLIC[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
