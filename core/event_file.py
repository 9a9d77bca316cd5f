"""The ``_events.tsv`` file of a take."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from .atomic import locked, write_text
from .errors import HyoidError
from .events import IMPORT, STATUSES, Event, in_time_order
from .tables import Row, format_table, read_table

FORMAT_VERSION = 1
_REQUIRED = ("onset", "duration", "trial_type")
_TEXT = ("channel", "id", "source", "parent", "origin")
COLUMNS = (
    *_REQUIRED,
    *("channel", "id", "source", "status", "confidence", "parent", "origin", "format_version"),
)


def read_events(path: str | Path) -> list[Event]:
    """Every row of an events file, in time order; none if the take has no such file yet."""
    path = Path(path)
    if not path.exists():
        return []
    return in_time_order(map(_event, read_table(path, _REQUIRED, COLUMNS)))


def _event(row: Row) -> Event:
    if (row.number("format_version") or 0) > FORMAT_VERSION:
        raise HyoidError(f"{row.path}: written by a newer Hyoid. Upgrade Hyoid to open it.")
    # A row that someone typed in with no status is that person's label.
    given = row.text("status").lower() or "accepted"
    status = next((known for known in STATUSES if known == given), None)
    if status is None:
        raise row.error(f"status is '{given}', not one of {', '.join(STATUSES)}")
    onset = row.number("onset")
    if onset is None:
        raise row.error("onset is empty")
    text = {column: row.text(column) for column in _TEXT}
    text["source"] = text["source"] or f"{IMPORT}table"
    try:
        return Event(
            onset,
            row.number("duration") or 0.0,
            row.text("trial_type"),
            status=status,
            confidence=row.number("confidence"),
            extra={key: cell for key, cell in row.cells.items() if cell and key not in COLUMNS},
            **text,
        )
    except ValueError as error:
        raise row.error(str(error)) from None


def format_events(events: Iterable[Event]) -> str:
    """The events as TSV, in the order given."""
    rows = list(events)
    return format_table(_columns(rows), map(_cells, rows))


def _columns(events: Iterable[Event]) -> list[str]:
    return [*COLUMNS, *sorted({key for event in events for key in event.extra} - set(COLUMNS))]


def _cells(event: Event) -> dict[str, object]:
    return {
        **event.extra,
        **{column: getattr(event, column) for column in COLUMNS[2:-1]},
        "onset": Decimal(f"{event.onset:.6f}"),
        "duration": Decimal(f"{event.duration:.6f}"),
        "format_version": FORMAT_VERSION,
    }


@dataclass(frozen=True)
class _Written:
    """A file as this process wrote it. ``lines`` is keyed by the identity of each event."""

    events: tuple[Event, ...] = ()
    header: str = ""
    lines: Mapping[int, str] = field(default_factory=dict)
    text: str = ""

    def next(self, events: Sequence[Event]) -> _Written:
        """The file for ``events``, in which only the rows that are new need formatting."""
        columns = _columns(events)
        header = format_table(columns, [])
        known = self.lines if header == self.header else {}
        new = [event for event in events if id(event) not in known]
        fresh = [f"{line}\n" for line in format_table(columns, map(_cells, new)).split("\n")[1:-1]]
        if len(fresh) != len(new):  # A cell spans lines.
            return _Written(tuple(events), text=format_events(events))
        known = {**known, **dict(zip(map(id, new), fresh, strict=True))}
        lines = {id(event): known[id(event)] for event in events}
        text = header + "".join(lines[id(event)] for event in events)
        return _Written(tuple(events), header, lines, text)


# The review tool rewrites one file at every key. With thousands of rows, parsing and formatting
# them all again would make it lag.
_last = _Written()


def update_events(path: Path, change: Callable[[list[Event]], Sequence[Event]]) -> list[Event]:
    """Apply ``change`` to the rows now on disk, under the file's lock, and store the result.

    This is the only way to write a take's events, so no writer can lose another's rows.
    """
    global _last
    with locked(path):
        last = _last
        unchanged = last.text and path.is_file() and path.read_bytes() == last.text.encode("utf-8")
        before = list(last.events) if unchanged else read_events(path)
        after = in_time_order(change(list(before)))
        if after != before or not path.exists():
            _last = last = last.next(after)
            write_text(path, last.text)
        return after
