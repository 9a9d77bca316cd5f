"""Record, annotate and classify swallowing, coughing and speech.

The names below are the public API; the subpackages are internal, but for ``devices.base``.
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
    # The functions behind the commands.
    "agree": ".annotate.agreement.report",
    "annotate_corpus": ".annotate.corpus_run",
    "attached_devices": ".devices.survey",
    "calibrate": ".acquire.calibration",
    "capture": ".acquire.capture",
    "check": ".acquire.check",
    "demo": ".live.demo",
    "detect": ".annotate.detect",
    "evaluate": ".analyze.evaluate",
    "export": ".core.exporting",
    "export_features": ".analyze.feature_table",
    "import_files": ".core.importing",
    "info": ".core.info",
    "load_protocol": ".core.protocol",
    "predict": ".analyze.predict",
    "propose": ".analyze.predict",
    "record": ".acquire.session.record",
    "record_ambulatory": ".acquire.session.ambulatory",
    "render_voice": ".live.voice.render",
    "repair": ".core.xdf.repair",
    "review": ".annotate.review.app",
    "run_live": ".live.classifier",
    "run_voice": ".live.voice.run",
    "simulate_corpus": ".devices.simulator.corpus",
    "train": ".analyze.train",
}

__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_PUBLIC[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
