"""The recorder: LSL streams into XDF takes, in a process of its own or in the caller's."""

from .client import Recorder, RecorderDied
from .messages import RecorderStatus, Source, StreamStatus, TakeReport

__all__ = ["Recorder", "RecorderDied", "RecorderStatus", "Source", "StreamStatus", "TakeReport"]
