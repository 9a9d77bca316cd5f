"""Amon 2014: which chain from EMG best switches an electrolarynx on and off."""

from .study import run

__all__ = ["run"]
