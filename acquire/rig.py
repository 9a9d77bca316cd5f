"""The rig: which devices record, as its YAML file says."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from ..core.errors import HyoidError
from ..core.yaml_file import Strict, YamlFile
from ..devices.base import Device
from ..devices.kinds import device_class
from ..devices.lsl import Network
from .calibration_file import read_calibration

FORMAT_VERSION = 1
_SIMULATOR = "simulator"
_Word = Annotated[str, Field(pattern=r"^[\w.:-]+$")]


class _Network(Strict):
    peers: list[_Word] = []
    scope: Literal["machine", "link", "site"] | None = None
    session: _Word | None = None


class _CommonKeys(Strict):
    kind: str
    latency_s: float = Field(0.0, ge=-2, le=2)
    stall_s: float = Field(0.7, ge=0.2)
    lossless: bool = False


class _Versioned(BaseModel):
    version: int = FORMAT_VERSION


class _RigFile(Strict):
    version: int = FORMAT_VERSION
    network: _Network = _Network()
    devices: dict[str, dict[str, Any]] = Field(min_length=1)


@dataclass(frozen=True)
class DeviceSpec:
    """One device of a rig. ``settings`` are its kind's own keys.

    ``scales`` has the zero and the factor that turn a stream's values into L/s.
    """

    name: str
    kind: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    latency_s: float = 0.0
    stall_s: float = 0.7
    lossless: bool = False
    scales: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def make(self) -> Device:
        """The device, not yet open."""
        kind = device_class(self.kind)
        try:
            return kind(self.name, kind.Settings.model_validate(dict(self.settings)))
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            raise HyoidError(f"The setting '{key}' is not valid: {first['msg']}.") from None


@dataclass(frozen=True)
class Rig:
    devices: tuple[DeviceSpec, ...]
    network: Network = Network()
    path: Path | None = None

    @property
    def simulated(self) -> bool:
        return any(device_class(spec.kind).simulated for spec in self.devices)

    def for_session(self, participant: str, session: str, seed: int) -> Rig:
        """The rig with its simulators set to play this participant."""
        who = {"participant": participant, "session": session, "seed": seed}
        devices = (
            replace(spec, settings={**spec.settings, **who}) if spec.kind == _SIMULATOR else spec
            for spec in self.devices
        )
        return replace(self, devices=tuple(devices))

    def describe(self) -> dict[str, Any]:
        """The rig as JSON, with the latencies and scales in force."""
        devices = {}
        for spec in self.devices:
            settings = spec.make().settings.model_dump(mode="json")
            scales = {name: list(scale) for name, scale in spec.scales.items()}
            devices[spec.name] = {**asdict(spec), "settings": settings, "scales": scales}
            del devices[spec.name]["name"]
        return {
            "version": FORMAT_VERSION,
            "file": self.path.name if self.path else None,
            "network": {**asdict(self.network), "peers": list(self.network.peers)},
            "devices": devices,
        }


def load_rig(path: str | Path, calibrated: bool = True) -> Rig:
    """The rig of a YAML file, with the calibration stored beside it unless that is turned down."""
    path = Path(path)
    file = YamlFile(path)
    if file.load(_Versioned).version > FORMAT_VERSION:
        raise HyoidError(f"{path}: was written for a newer Hyoid. Upgrade to use it.")
    content = file.load(_RigFile)
    devices = [_device(file, path, name, keys) for name, keys in content.devices.items()]
    if calibrated:
        devices = list(map(read_calibration(path).applied_to, devices))
    network = content.network
    return Rig(tuple(devices), Network(tuple(network.peers), network.scope, network.session), path)


def _device(file: YamlFile, path: Path, name: str, keys: Mapping[str, Any]) -> DeviceSpec:
    at = ("devices", name)
    common_keys = tuple(_CommonKeys.model_fields)
    own_keys = tuple(key for key in keys if re.sub(r"[\s-]+", "_", key.lower()) not in common_keys)
    common = file.load(_CommonKeys, at=at, ignore=own_keys)
    try:
        kind = device_class(common.kind)
    except HyoidError as error:
        raise file.error((*at, "kind"), str(error)) from None
    loaded = file.load(kind.Settings, at=at, ignore=common_keys)
    settings = loaded.model_dump(exclude_unset=True, by_alias=True)
    for key, value in settings.items():
        if isinstance(value, Path):
            settings[key] = (path.parent / value.expanduser()).absolute()
    kind_name = common.kind if ":" in common.kind else common.kind.lower()
    return DeviceSpec(name, kind_name, settings, common.latency_s, common.stall_s, common.lossless)


def simulated_rig(
    channels: Mapping[Any, Sequence[str]],
    participant: str = "P01",
    session: str = "01",
    seed: int = 0,
    **settings: Any,
) -> Rig:
    """A simulated participant with these channels, by role. The camera has its own process."""
    wanted = {role: list(names) for role, names in channels.items()}
    camera = {"video": wanted.pop("video")} if "video" in wanted else {}
    devices = (
        DeviceSpec(name, _SIMULATOR, {**settings, "channels": roles})
        for name, roles in (("participant", wanted), ("camera", camera))
        if roles
    )
    return Rig(tuple(devices)).for_session(participant, session, seed)
