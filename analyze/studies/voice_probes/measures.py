"""The score of one vowel, question or phrase."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ....core.errors import HyoidError
from ....core.events import Event
from .sound import Voiced
from .tokens import Token


def score_vowel(token: Token, voice: Sequence[Voiced]) -> dict[str, Any]:
    """Initiation and termination times, and the voiced share from initiation to the stop cue."""
    heard = [v for v in voice if v.offset > token.ready and v.onset < token.end]
    if heard and heard[0].onset < token.go:
        return {"premature": True}
    if not heard or heard[0].onset >= token.stop:
        return {"premature": False}
    start = heard[0].onset
    voiced_s = sum(max(min(v.offset, token.stop) - v.onset, 0.0) for v in heard)
    scores = {
        "premature": False,
        "initiation": start - token.go,
        "duration": voiced_s / (token.stop - start),
    }
    if any(v.onset < token.stop <= v.offset for v in heard):
        scores["termination"] = heard[-1].offset - token.stop
    return scores


def score_intonation(
    token: Token, voice: Sequence[Voiced], final_share: float, question_hz: float
) -> dict[str, Any]:
    """Whether the pitch fits the sentence's form. A sentence that was not voiced does not."""
    asked = token.cue.stimulus.rstrip().endswith("?")
    heard = [v for v in voice if v.offset > token.go and v.onset < token.end]
    if not heard:
        return {"question": asked, "intonation": 0.0}
    turn = heard[-1].offset - final_share * (heard[-1].offset - heard[0].onset)
    times = np.concatenate([v.times for v in heard])
    pitch = np.concatenate([v.pitch_hz for v in heard])
    early, late = pitch[times < turn], pitch[times >= turn]
    if not (len(early) and len(late)):
        return {"question": asked, "intonation": 0.0}
    lowest, highest = float(early.min()), float(late.max())
    rises = highest >= question_hz and highest > lowest
    return {
        "question": asked,
        "lowest_hz": lowest,
        "highest_hz": highest,
        "intonation": float(rises == asked),
    }


def score_fluency(
    token: Token, labels: Sequence[Event], error_types: Collection[str]
) -> dict[str, Any]:
    """The share of the phrase's sounds without an error; nothing if no person has marked it."""
    marks = [
        event
        for event in labels
        if event.trial_type in (*error_types, token.cue.action)
        and token.go <= event.onset + event.duration / 2 < token.end
    ]
    sounds = token.cue.tags.get("sounds", "")
    if not marks or not sounds.isdecimal() or not int(sounds):
        return {}
    errors: Counter[str] = Counter()
    for event in marks:
        if event.trial_type in error_types:
            errors[event.trial_type] += _sounds_spoilt(event)
    return {"fluency": max(1 - errors.total() / int(sounds), 0.0), "errors": dict(errors)}


def _sounds_spoilt(error: Event) -> int:
    given = error.extra.get("sounds", "1")
    if not given.isdecimal():
        raise HyoidError(
            f"the {error.trial_type} at {error.onset:.2f} s has '{given}' in the column 'sounds'. "
            "Give a whole number."
        )
    return int(given)
