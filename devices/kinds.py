"""The kinds of device that a rig file can name."""

from __future__ import annotations

from importlib.metadata import entry_points
from pkgutil import resolve_name

from ..core.errors import HyoidError, unknown
from .base import Device

ENTRY_POINT_GROUP = "hyoid.devices"
KINDS = {
    "microphone": "hyoid.devices.sound:Microphone",
    "audio-emg": "hyoid.devices.sound:AudioEmg",
    "camera": "hyoid.devices.camera:Camera",
    "video-file": "hyoid.devices.camera:VideoFilePlayer",
    "serial": "hyoid.devices.serial_board:SerialBoard",
    "brainflow": "hyoid.devices.brainflow_board:BrainFlowBoard",
    "lsl": "hyoid.devices.outside:OutsideStream",
    "replay": "hyoid.devices.replay:Replay",
    "simulator": "hyoid.devices.simulator.device:Simulator",
    "live": "hyoid.live.classifier_device:LiveClassifier",
    "voice": "hyoid.live.voice.device:Electrolarynx",
}


def all_kinds() -> dict[str, str]:
    """Each kind's "module:Class". A package cannot replace one of ours."""
    added = {point.name.lower(): point.value for point in entry_points(group=ENTRY_POINT_GROUP)}
    return KINDS | {kind: target for kind, target in added.items() if kind not in KINDS}


def device_class(kind: str) -> type[Device]:
    """The class of a kind, given by name or as "module:Class"."""
    target = kind if ":" in kind else KINDS.get(kind.lower()) or all_kinds().get(kind.lower())
    if target is None:
        raise unknown("kind of device", kind, all_kinds())
    try:
        found = resolve_name(target)
    except Exception as error:  # Importing runs another package's code.
        raise HyoidError(
            f"The device {target} does not load ({error}). Install its package in this environment."
        ) from None
    if not (isinstance(found, type) and issubclass(found, Device)):
        raise HyoidError(f"{target} is not a device. Derive it from hyoid.devices.base.Device.")
    return found
