"""Smith et al.: vocal gestures from neck EMG, by hierarchical GUSSS."""

from .method import predict
from .study import run

__all__ = ["predict", "run"]
