"""The default rules for coughs, speech and other cued actions.

A reference signal says that something happened, and the muscles say when it began.
"""

from collections.abc import Sequence

from ..core.events import Event
from .evidence import Evidence, overlapping
from .proposal import clipped, doubted, grouped, proposal, surest, with_measures
from .recipes import COUGH, LABELS, SPEECH, Step
from .requests import Request
from .swallow_rules import bursts_apart_from, peak_db, swallows

# The chest muscles press against a closed larynx for about this long before air flows.
_COMPRESSION_S = 0.35
_COUGH_DB = 12.0
_UTTERANCE_PAUSE_S = 0.4
# Cued actions that may sound like a cough or like speech, and are neither.
_LOOKALIKES = {
    COUGH: ("throat", "blow", "sound", "huff", "sneeze", "whistle"),
    SPEECH: ("throat", "sound", "vowel", "hum", "whistle"),
}


def agreement(evidence: Evidence, requests: Sequence[Request]) -> list[Event]:
    coughs = _coughs(evidence, requests)
    speech = _speech(evidence, requests, coughs)
    found = swallows(evidence, requests, [*coughs, *speech])
    found += [event for event in (*coughs, *speech) if not _is_lookalike(event, requests)]
    found = [event for event in found if evidence.recipe.step(event.trial_type)]
    return found + _other_actions(evidence, requests, found)


def _is_lookalike(event: Event, requests: Sequence[Request]) -> bool:
    stems = _LOOKALIKES[event.trial_type]
    return any(r.holds(event) and r.action.lower().startswith(stems) for r in requests)


def _asked(requests: Sequence[Request], label: str) -> list[Request]:
    return [request for request in requests if request.action == label]


def _coughs(evidence: Evidence, requests: Sequence[Request]) -> list[Event]:
    step, asked = evidence.recipe.cough, _asked(requests, COUGH)
    if step is None:
        return []
    heard = False
    for name in step.references:
        run = evidence.reference(name)
        if run is None:
            continue
        heard = True
        signal, detection = run
        coughs = [_timed_cough(evidence, step, blast) for blast in _bouts(detection.events)]
        if name != step.references[0]:
            coughs = _doubting_sound(evidence, requests, coughs, signal.role == "accelerometer")
            if coughs and evidence.channels("airflow"):
                evidence.note("The airflow shows no cough: coughs are taken from sound.")
            elif coughs:
                evidence.note("No airflow: coughs are taken from sound.")
        # A mask that has slipped shows breathing, and none of the coughs that were asked for.
        if coughs or not asked:
            return _apart(coughs)
    coughs = coughs_in_emg(evidence, asked) if asked or not heard else []
    if not asked:
        coughs = [c for c in coughs if not any(r.holds(c) for r in requests)]
    if coughs:
        evidence.note("No airflow or sound shows a cough: coughs are taken from EMG.")
    return coughs


def _bouts(blasts: Sequence[Event]) -> list[Event]:
    """Blasts with no pause between them are one cough, whose volume is their sum."""
    bouts = []
    for group in grouped(blasts, 0.15):
        bout = max(group, key=lambda blast: float(blast.extra.get("peak_flow", 0)))
        extra = dict(bout.extra)
        if "volume" in extra:
            extra["volume"] = f"{sum(float(blast.extra['volume']) for blast in group):.4g}"
        onset = group[0].onset
        bouts.append(bout.revised(onset=onset, duration=group[-1].offset - onset, extra=extra))
    return bouts


def _timed_cough(evidence: Evidence, step: Step, blast: Event) -> Event:
    runs = evidence.bursts(step, unnamed=False)
    parts = [
        part
        for run in runs
        for part in bursts_apart_from(run, (), blast.onset - _COMPRESSION_S, blast.offset + 0.15)
        if part.offset > blast.onset and part.onset < blast.offset
    ]
    if not parts:
        cough = proposal(COUGH, [blast], surest([blast]))
        return with_measures(doubted(cough, "no EMG", 0.6) if runs else cough, blast)
    # A muscle that was already at work, for the breath in, does not show where the cough began.
    sharp = [part for part in parts if part.onset > blast.onset - _COMPRESSION_S + 0.01]
    timing = sharp or [clipped(part, blast.onset - 0.15, part.offset) for part in parts]
    confidence = 1 - (1 - surest([blast])) * (1 - 0.7 * surest(parts))
    return with_measures(proposal(COUGH, [blast, *timing], confidence, parts), blast)


def _doubting_sound(
    evidence: Evidence, requests: Sequence[Request], coughs: list[Event], at_neck: bool
) -> list[Event]:
    """A door or a gulp can sound like a cough: a cue or the chest muscles must not deny it."""
    kept = []
    for cough in coughs:
        actions = {request.action for request in requests if request.holds(cough)}
        denied = "no EMG" in cough.extra.get("flag", "") or (
            at_neck and "swallow" in actions and cough.duration < 0.4
        )
        if COUGH in actions or not denied:
            kept.append(doubted(cough, "no airflow: from sound", 0.8))
    return kept


def _apart(events: Sequence[Event]) -> list[Event]:
    """``events``, each ending where the next begins at the latest."""
    ends = [event.onset for event in events[1:]] + [float("inf")]
    return [clipped(event, event.onset, end) for event, end in zip(events, ends, strict=False)]


def coughs_in_emg(evidence: Evidence, asked: Sequence[Request] = ()) -> list[Event]:
    """Short, strong bursts of the chest muscles; where a cough was ``asked`` for, of any muscle."""
    runs = evidence.bursts(evidence.recipe.cough, unnamed=False)
    if asked and not runs:
        runs = evidence.bursts(evidence.recipe.swallow) or evidence.bursts(evidence.recipe.cough)
    bursts = [burst for run in runs for burst in bursts_apart_from(run, (), within_db=14.0)]
    groups = [g for g in grouped(bursts, 0.05) if peak_db(g) >= (6.0 if asked else _COUGH_DB)]
    spans = {proposal(COUGH, group, 0.5 * surest(group)): group for group in groups}
    if asked:
        chosen = []
        for request in asked:
            held = [s for s in spans if request.holds(s) and 0.1 <= s.duration <= 1.5]
            held.sort(key=lambda span: -peak_db(spans[span]))
            chosen += [
                s for s in held[: request.count] if peak_db(spans[s]) > peak_db(spans[held[0]]) - 8
            ]
    else:
        chosen = [
            s for s, group in spans.items() if 0.15 <= s.duration <= 0.9 and len(group) >= len(runs)
        ]
    return [
        doubted(span, "no airflow: from EMG", 1.0) for span in sorted(chosen, key=lambda s: s.onset)
    ]


def _speech(
    evidence: Evidence, requests: Sequence[Request], coughs: Sequence[Event]
) -> list[Event]:
    step = evidence.recipe.speech
    if step is None:
        return []
    asked = _asked(requests, SPEECH)
    run = next(filter(None, map(evidence.reference, step.references)), None)
    heard = run[1].events if run else []
    heard = [
        e
        for e in heard
        if sum(clipped(e, c.onset - 0.1, c.offset + 0.2).duration for c in coughs)
        < 0.5 * e.duration
    ]
    bursts = [burst for found in evidence.bursts(step) for burst in found.events]
    events = []
    for group in _utterances(heard, asked):
        active = overlapping(bursts, group[0].onset, group[-1].offset)
        event = proposal(
            SPEECH, group, surest(group) * (1.0 if active or not bursts else 0.9), active
        )
        prompted = any(request.holds(event) for request in asked)
        if evidence.bursts(step) and not active:
            event = doubted(event, "no EMG: perhaps someone else", 0.9 if prompted else 0.5)
        if prompted or event.duration >= 0.3:
            events.append(event)
    for request in asked:
        if not any(overlapping(events, request.start_s, request.stop_s)):
            silent = _cued_activity(evidence, step, request, coughs)
            events += [doubted(event, "no sound: from EMG", 0.6) for event in silent]
            if silent:
                evidence.note("No sound shows the speech that was asked for: taken from EMG.")
    return events


def _utterances(heard: Sequence[Event], asked: Sequence[Request]) -> list[list[Event]]:
    """The answer to one cue is one utterance, however it pauses; so is any run of short pauses."""
    utterances: list[list[Event]] = []
    single = [request for request in asked if request.count == 1]
    for group in grouped(heard, _UTTERANCE_PAUSE_S):
        if utterances and any(r.holds(utterances[-1][-1]) and r.holds(group[0]) for r in single):
            utterances[-1] += group
        else:
            utterances.append(group)
    return utterances


def _cued_activity(
    evidence: Evidence, step: Step, request: Request, taken: Sequence[Event]
) -> list[Event]:
    """The muscle activity that answers ``request``: its strongest stretches, as many as asked."""
    bursts = [
        burst
        for run in evidence.bursts(step)
        for burst in bursts_apart_from(run, taken, request.start_s, request.stop_s + 0.5)
        if request.holds(burst)
    ]
    groups = grouped(bursts, 0.6 if request.count == 1 else 0.3)
    groups.sort(key=lambda group: -sum(peak_db([burst]) * burst.duration for burst in group))
    return [proposal(request.action, group, surest(group)) for group in groups[: request.count]]


def _other_actions(
    evidence: Evidence, requests: Sequence[Request], taken: Sequence[Event]
) -> list[Event]:
    step = evidence.recipe.other
    if step is None:
        return []
    cued = [r for r in requests if r.action not in LABELS and r.count is not None]
    return [event for request in cued for event in _cued_activity(evidence, step, request, taken)]
