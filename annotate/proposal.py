"""Building a proposal, and saying why it is doubtful."""

from collections.abc import Iterable, Sequence

from ..core.events import Event

_SEPARATOR = "; "


def proposal(
    label: str, parts: Sequence[Event], confidence: float, evidence: Iterable[Event] = ()
) -> Event:
    """The event that spans ``parts``, on the channel that starts it."""
    first = min(parts, key=lambda part: part.onset)
    last = max(parts, key=lambda part: part.offset)
    names = dict.fromkeys(event.channel for event in (*parts, *evidence) if event.channel)
    extra = {"evidence": ",".join(names)} if names else {}
    event = Event(
        first.onset,
        last.offset - first.onset,
        label,
        first.channel,
        confidence=confidence,
        extra=extra,
    )
    for reason in dict.fromkeys(filter(None, (first.extra.get("flag"), last.extra.get("flag")))):
        event = doubted(event, reason, 0.8)
    return event


def doubted(event: Event, reason: str, factor: float) -> Event:
    """``event`` with ``reason`` among its flags and its confidence lowered."""
    flags = [*filter(None, event.extra.get("flag", "").split(_SEPARATOR))]
    if reason in flags:
        return event
    return event.revised(
        confidence=(event.confidence or 0.0) * factor,
        extra={**event.extra, "flag": _SEPARATOR.join([*flags, reason])},
    )


def with_measures(event: Event, reference: Event) -> Event:
    """``event`` with what the reference's detector measured, such as peak flow."""
    return event.revised(extra={**reference.extra, **event.extra})


def clipped(event: Event, start_s: float, stop_s: float) -> Event:
    """The part of ``event`` within those times."""
    onset, offset = max(event.onset, start_s), min(event.offset, stop_s)
    return event.revised(onset=onset, duration=max(offset - onset, 0.0))


def grouped(events: Iterable[Event], gap_s: float) -> list[list[Event]]:
    """``events`` in order, in groups that lie more than ``gap_s`` apart."""
    groups: list[list[Event]] = []
    end_s = float("-inf")
    for event in sorted(events, key=lambda e: e.onset):
        if event.onset - end_s > gap_s:
            groups.append([])
        groups[-1].append(event)
        end_s = max(end_s, event.offset)
    return groups


def surest(events: Iterable[Event]) -> float:
    return max((event.confidence or 0.0 for event in events), default=0.0)
