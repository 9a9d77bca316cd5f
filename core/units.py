"""Conversion between units of one quantity."""

import unicodedata

_IN_BASE_UNITS = {
    "v": ("V", 1.0),
    "volt": ("V", 1.0),
    "mv": ("V", 1e-3),
    "millivolt": ("V", 1e-3),
    "uv": ("V", 1e-6),
    "microvolt": ("V", 1e-6),
    "nv": ("V", 1e-9),
    "l/s": ("L/s", 1.0),
    "l/sec": ("L/s", 1.0),
    "ml/s": ("L/s", 1e-3),
    "l/min": ("L/s", 1 / 60),
    "m/s2": ("m/s2", 1.0),
    "m/s^2": ("m/s2", 1.0),
    "g": ("m/s2", 9.80665),
    "mg": ("m/s2", 9.80665e-3),
}


def _spelling(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).lower().replace("μ", "u").replace(" ", "")
    return text.removesuffix("s") if text.endswith("volts") else text


def factor(unit: str, target: str) -> float | None:
    """What to multiply by to turn ``unit`` into ``target``, or None if that is not known."""
    given, wanted = _spelling(unit), _spelling(target)
    if given == wanted:
        return 1.0
    if given not in _IN_BASE_UNITS or wanted not in _IN_BASE_UNITS:
        return None
    (quantity, size), (target_quantity, target_size) = _IN_BASE_UNITS[given], _IN_BASE_UNITS[wanted]
    return size / target_size if quantity == target_quantity else None
