"""Kubert et al. 2009: how well an EMG electrolarynx is controlled, probe by probe."""

from .study import run

__all__ = ["run"]
