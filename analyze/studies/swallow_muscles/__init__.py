"""Mialland et al. 2024: which neck muscles tell a swallow from other tasks, and how early."""

from .method import predict
from .study import run

__all__ = ["predict", "run"]
