"""Verifying takes: their files, their times, and a session's completeness."""

from .corpus import check
from .streams import StreamCheck
from .take import TakeCheck, check_take

__all__ = ["StreamCheck", "TakeCheck", "check", "check_take"]
