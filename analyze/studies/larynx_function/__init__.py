"""McNulty et al. 2021: swallow, cough and speech from three surface EMG channels."""

from .method import predict
from .study import run

__all__ = ["predict", "run"]
