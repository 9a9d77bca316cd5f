"""The error that a user can put right."""

from collections.abc import Iterable
from difflib import get_close_matches


class HyoidError(Exception):
    """A mistake in input or set-up. The message names the file, the cause and the way out."""


def unknown(kind: str, given: str, allowed: Iterable[str]) -> HyoidError:
    """The error for a name that is not among ``allowed``, with the nearest one that is."""
    names = list(allowed)
    nearest = get_close_matches(given.lower(), names, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return HyoidError(f"Unknown {kind} '{given}'.{hint} Choose from: {', '.join(names) or 'none'}.")
