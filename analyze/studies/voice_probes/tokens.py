"""The tokens of a probe take: each cue to speak, at the time that the screen showed it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.cues import Cue, cues_in
from ....core.take import Signal, Take

# The span after a cue's marker in which its light must change.
_SCREEN_LAG_S = (-0.05, 0.3)
_SETTLED_S = 0.2
_CLEAR_STEP = 8.0


@dataclass(frozen=True)
class Token:
    """The cue to speak runs from ``go`` to ``stop``; ``ready`` and ``end`` bound its neighbours."""

    number: int
    cue: Cue
    ready: float
    go: float
    stop: float
    end: float
    seen: bool


def tokens_of(take: Take) -> list[Token]:
    cues = cues_in(take.markers)
    photocell = next(iter(take.with_role("photocell")), None)
    tokens = []
    spoken = [index for index, (_, cue) in enumerate(cues) if cue.action]
    for number, index in enumerate(spoken, 1):
        sent, cue = cues[index]
        ready = cues[index - 1][0] if index else sent
        stop, after = cues[index + 1] if index + 1 < len(cues) else (sent + cue.duration_s, None)
        end = stop + (after.duration_s if after and not after.action else 0.0)
        lit, dark = (_light_change(photocell, time) for time in (sent, stop))
        if lit is None or dark is None:
            tokens.append(Token(number, cue, ready, sent, stop, end, seen=False))
        else:
            tokens.append(Token(number, cue, ready, lit, dark, max(end, dark), seen=True))
    return tokens


def _light_change(photocell: Signal | None, sent: float) -> float | None:
    """When the light first passed half way from its level before ``sent`` to its level after."""
    if photocell is None:
        return None
    start, stop = sent + _SCREEN_LAG_S[0], sent + _SCREEN_LAG_S[1]
    before = photocell.between(start - _SETTLED_S, start).data[:, 0]
    after = photocell.between(stop, stop + _SETTLED_S).data[:, 0]
    if not (len(before) and len(after)):
        return None
    step = float(np.mean(after)) - float(np.mean(before))
    # The lit side may flicker, so the quieter side gives the noise.
    if not abs(step) > _CLEAR_STEP * min(before.std(), after.std()):
        return None
    during = photocell.between(start, stop)
    passed = (during.data[:, 0] - float(np.mean(before))) / step >= 0.5
    return float(during.times[passed.argmax()]) if passed.any() else None


def is_whole(audio: Signal, token: Token) -> bool:
    """Whether the sound covers the token, with no gap and no cut-off end."""
    covered = audio.times[0] <= token.go and audio.end_s >= token.end - 0.1
    return bool(covered) and not audio.between(token.ready, token.end).gaps()
