"""A check as text: a line for each take and signal, and under it whatever was found."""

from collections.abc import Iterator

from .corpus import CorpusCheck, SessionCheck
from .streams import StreamCheck
from .take import TakeCheck

_CHECKSUMS = {"ok": "checksums match", "changed": "checksums differ", "none": "no checksums"}


def report_lines(result: CorpusCheck) -> Iterator[str]:
    for take in result.takes:
        yield f"{_mark(take)} {take.path.name}  {_CHECKSUMS[take.checksums]}"
        width = max((len(stream.name) for stream in take.streams), default=0)
        yield from (f"       {_stream_line(stream, width)}" for stream in take.streams)
        yield from _findings(take)
    for session in result.sessions:
        trials = f"{session.done} of {session.planned} trials" if session.planned else "no protocol"
        yield f"{_mark(session)} {session.path.parent.name}/{session.path.name}  {trials}"
        yield from _findings(session)


def summary(result: CorpusCheck) -> str:
    parts = [f"{sum(take.passed for take in result.takes)} of {len(result.takes)} takes pass"]
    if with_gaps := sum(any(stream.gaps for stream in take.streams) for take in result.takes):
        parts.append(f"{with_gaps} with gaps")
    if result.sessions:
        complete = sum(not session.problems for session in result.sessions)
        parts.append(f"{complete} of {len(result.sessions)} sessions are complete")
    return "; ".join(parts) + "."


def _mark(checked: TakeCheck | SessionCheck) -> str:
    return "FAIL" if checked.problems else "ok  "


def _findings(checked: TakeCheck | SessionCheck) -> list[str]:
    return [f"     problem: {text}" for text in checked.problems] + [
        f"     note: {text}" for text in checked.remarks
    ]


def _stream_line(stream: StreamCheck, width: int) -> str:
    unit = "frames " if stream.role == "video" else "samples"
    line = f"{stream.name:<{width}} {stream.samples:>11,} {unit}"
    if not stream.rate:
        return f"{line}  irregular"
    rates = f"{stream.measured_rate:>9.2f} Hz of {stream.rate:<6g}"
    return f"{line} {rates} gaps: {len(stream.gaps)}"
