"""Recording any LSL streams with no rig and no protocol, in LabRecorder's place."""

from .remote import serve
from .run import capture

__all__ = ["capture", "serve"]
