"""The default rules for swallows: muscles, neck vibration and video must tell one story."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.events import Event
from ..core.spans import bridged, spans_of
from .detectors import Detection
from .evidence import Evidence, overlapping
from .proposal import clipped, doubted, grouped, proposal, surest
from .recipes import SWALLOW, Step
from .requests import Request

_LONGEST_S = 2.5
_SHORTEST_CUED_S = 0.25
_SHORTEST_S = 0.55
# What a burst that nobody asked for must reach, with and without another signal's word.
_CONFIRMED_DB = 8.0
_ALONE_DB = 15.0
_NEIGHBOUR_S = 0.45
_NEIGHBOUR_DB = 6.0


def peak_db(bursts: Iterable[Event]) -> float:
    """The highest level over rest. A detector that gives none has its confidence stand in."""
    return max(float(b.extra.get("peak_db", 25 * (b.confidence or 0))) for b in bursts)


def bursts_apart_from(
    run: Detection,
    taken: Sequence[Event],
    start_s: float = -np.inf,
    stop_s: float = np.inf,
    within_db: float | None = None,
) -> list[Event]:
    """The run's bursts between those times, less what belongs to the events ``taken``.

    With ``within_db``, only the parts of each that come so near to its peak.
    """
    pieces = []
    for burst in overlapping(run.events, start_s, stop_s):
        near = sorted(
            overlapping(taken, burst.onset - 0.1, burst.offset + 0.1), key=lambda e: e.onset
        )
        edges = [start_s, *(t for e in near for t in (e.onset - 0.15, e.offset + 0.15)), stop_s]
        for low, high in zip(edges[::2], edges[1::2], strict=True):
            piece = clipped(burst, max(low, start_s), min(high, stop_s))
            if piece.duration > (0.1 if near else 0.0):
                pieces += _above(run, piece, within_db)
    return pieces


def _above(run: Detection, burst: Event, within_db: float | None) -> list[Event]:
    first, stop = np.searchsorted(run.times, [burst.onset, burst.offset])
    if "peak_db" not in burst.extra or stop - first < 2:
        return [burst]
    level, times = np.nan_to_num(run.trace[first:stop]), run.times[first:stop]
    spans = np.array([[0, len(level)]])
    if within_db is not None:
        spans = bridged(spans_of(level >= level.max() - within_db), 0.06 / (times[1] - times[0]))
    return [
        clipped(
            burst, times[a] if a else burst.onset, times[b] if b < len(times) else burst.offset
        ).revised(extra={**burst.extra, "peak_db": f"{level[a:b].max():.1f}"})
        for a, b in spans
    ]


def _humps(run: Detection, burst: Event) -> list[Event]:
    """``burst``, or if it is too long for one swallow, the humps that stand out of it."""
    pieces = [burst]
    for within_db in (18.0, 12.0, 8.0):
        pieces = [
            part
            for piece in pieces
            for part in (_above(run, piece, within_db) if piece.duration > _LONGEST_S else [piece])
        ]
    return pieces


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A stretch of throat EMG, the references that saw a swallow there, or both."""

    span: Event
    bursts: Sequence[Event]
    seen: Sequence[Event]

    @property
    def strength_db(self) -> float:
        return peak_db(self.bursts) if self.bursts else 0.0

    @property
    def witnesses(self) -> int:
        return len({event.source for event in self.seen})


def swallows(
    evidence: Evidence, requests: Sequence[Request], taken: Sequence[Event]
) -> list[Event]:
    """The swallows, asked for or not, outside the coughs and speech that are ``taken``."""
    step = evidence.recipe.swallow
    if step is None:
        return []
    references = [run[1] for run in map(evidence.reference, step.references) if run]
    muscles = evidence.bursts(step)
    candidates = _candidates(muscles, references, taken)
    cued = _cued(candidates, requests, bool(muscles), len(references))
    chosen = [
        candidate
        for candidate in candidates
        if candidate in cued
        or _convinces(candidate, candidates, evidence, step, requests, references)
    ]
    return [_proposed(candidate, bool(muscles), len(references)) for candidate in chosen]


def _candidates(
    muscles: Sequence[Detection], references: Sequence[Detection], taken: Sequence[Event]
) -> list[_Candidate]:
    seen = [
        event
        for run in references
        for event in run.events
        if sum(
            clipped(event, t.onset, t.offset).duration
            for t in overlapping(taken, event.onset, event.offset)
        )
        < 0.3 * event.duration
    ]
    bursts = [
        hump
        for run in muscles
        for burst in bursts_apart_from(run, taken)
        for hump in _humps(run, burst)
    ]
    candidates, used = [], set()
    for group in grouped(bursts, 0.1):
        span = proposal(SWALLOW, group, 0.0)
        near = [
            e
            for e in overlapping(seen, span.onset, span.offset)
            if clipped(e, span.onset, span.offset).duration >= 0.4 * min(e.duration, span.duration)
        ]
        candidates.append(_Candidate(span, group, near))
        used.update(near if span.duration >= _SHORTEST_CUED_S else ())
    for group in grouped([event for event in seen if event not in used], 0.0):
        candidates.append(_Candidate(proposal(SWALLOW, group, 0.0), (), group))
    return sorted(candidates, key=lambda candidate: candidate.span.onset)


def _cued(
    candidates: Sequence[_Candidate], requests: Sequence[Request], muscles: bool, references: int
) -> list[_Candidate]:
    """The best answers to each request for a swallow."""
    chosen = []
    for request in (r for r in requests if r.action == SWALLOW):
        held = [
            c
            for c in candidates
            if request.holds(c.span)
            and c.span.duration >= _SHORTEST_CUED_S
            and (c.seen or c.strength_db >= 6)
        ]
        held.sort(key=lambda c: -(c.witnesses + c.strength_db / 10 + min(c.span.duration, 1.0)))
        if request.count is not None:
            chosen += held[: request.count]
        elif held:
            # Only the task's name asks: the best one, and those that are much like it.
            best = held[0]
            chosen += [
                c
                for c in held
                if c.witnesses >= best.witnesses
                and c.strength_db >= best.strength_db - _NEIGHBOUR_DB
                and c.span.duration >= min(best.span.duration, _SHORTEST_S) * bool(c.bursts)
            ]
    return chosen


def _convinces(
    candidate: _Candidate,
    candidates: Sequence[_Candidate],
    evidence: Evidence,
    step: Step,
    requests: Sequence[Request],
    references: Sequence[Detection],
) -> bool:
    """Whether the signals alone show a swallow."""
    span = candidate.span
    # Where something else was asked for, that is the likelier cause of what the signals show.
    distracted = any(
        r.action not in (SWALLOW, "cough", "speech")
        and r.holds(span)
        and not _answered(r, candidate, candidates)
        for r in requests
    )
    if span.duration > _LONGEST_S or _crowded(candidate, candidates):
        return False
    if not candidate.bursts:
        silent = bool(evidence.bursts(step)) and not _unseen(evidence.bursts(step), span)
        return not distracted and candidate.witnesses >= max(len(references), 1 + silent)
    if distracted:
        return candidate.witnesses >= 2 and span.duration <= 1.5 and surest(candidate.seen) > 0.8
    if references:
        enough = candidate.witnesses == len(references) or (
            candidate.witnesses and candidate.strength_db >= _ALONE_DB
        )
        return (
            bool(enough) and span.duration >= _SHORTEST_S and candidate.strength_db >= _CONFIRMED_DB
        )
    if not 0.7 <= span.duration <= 1.8 or candidate.strength_db < _ALONE_DB:
        return False
    chest = [
        b
        for run in evidence.bursts(evidence.recipe.cough, unnamed=False)
        for b in bursts_apart_from(run, (), span.onset, span.offset)
    ]
    return not chest or peak_db(chest) <= candidate.strength_db - 6


def _unseen(muscles: Sequence[Detection], span: Event) -> bool:
    """Whether the EMG was missing for most of ``span``."""
    parts = [
        run.trace[slice(*np.searchsorted(run.times, [span.onset, span.offset]))] for run in muscles
    ]
    return all(np.isfinite(part).sum() < 0.5 * max(len(part), 1) for part in parts)


def _answered(request: Request, candidate: _Candidate, candidates: Sequence[_Candidate]) -> bool:
    """Whether a cue's own action was over before ``candidate`` began."""
    return request.count == 1 and any(
        request.holds(other.span)
        and other.span.duration >= 0.8
        and other.span.offset < candidate.span.onset - _NEIGHBOUR_S
        for other in candidates
    )


def _crowded(candidate: _Candidate, candidates: Sequence[_Candidate]) -> bool:
    """Whether a like burst lies close by, as the strokes of chewing do."""
    span = candidate.span
    return any(
        other is not candidate
        and other.span.onset < span.offset + _NEIGHBOUR_S
        and other.span.offset > span.onset - _NEIGHBOUR_S
        and other.span.duration >= _SHORTEST_CUED_S
        and bool(other.bursts)
        and other.strength_db > candidate.strength_db - _NEIGHBOUR_DB
        and other.witnesses >= candidate.witnesses
        for other in candidates
    )


def _proposed(candidate: _Candidate, muscles: bool, references: int) -> Event:
    doubt = 1 - 0.75 * surest(candidate.bursts)
    for source in {event.source for event in candidate.seen}:
        doubt *= 1 - 0.85 * surest(e for e in candidate.seen if e.source == source)
    event = proposal(SWALLOW, candidate.bursts or candidate.seen, 1 - doubt, candidate.seen)
    if muscles and not candidate.bursts:
        event = doubted(event, "no EMG", 0.6)
    if candidate.witnesses < references:
        event = doubted(event, "signals disagree", 0.8 if candidate.seen else 0.6)
    return doubted(event, "long for a swallow", 0.7) if event.duration > _LONGEST_S else event
