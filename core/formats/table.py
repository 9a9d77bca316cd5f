"""CSV, TSV and other tables with one row a sample."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import HyoidError
from ..events import Event
from ..numbers import is_number
from ..take import Marker
from ..text import encoding_of, undecodable, unguard_cell
from .recording import Block, Channel, Clock, Recording, Settings, imported
from .stamps import clock_from_stamps, seconds_in, time_name
from .table_layout import DATE_TIME, MISSING_CELLS, Layout, find_column, find_layout
from .table_rows import Rows, table_rows

_ROW_COUNTER = re.compile(r"|index|idx|row|n|samples?([ _]?(index|number|no))?|unnamed: 0", re.I)
_SECONDS_A_DAY = 86400


def open_table(path: Path, settings: Settings) -> Recording:
    encoding = encoding_of(path)
    try:
        layout = find_layout(path, encoding)
    except UnicodeError:
        raise undecodable(path, encoding) from None
    columns = layout.columns
    notes: list[str] = []
    head = next(table_rows(path, encoding, layout))

    label = find_column(path, layout, settings.label_column) if settings.label_column else None
    time = _time_column(layout, head, settings, label, notes)
    texts = [i for i, c in enumerate(columns) if c.kind == "text" or i == label]
    sparse = [i for i, c in enumerate(columns) if c.kind == "empty" and c.heading and i != label]
    numeric = [i for i, c in enumerate(columns) if c.kind == "number" and i not in (label, time)]
    if len(numeric) > 1 and _counts_rows(layout, head, numeric[0]):
        notes.append(f"column {numeric.pop(0) + 1} only counts the rows, and is left out")

    samples, stamps, changes = _survey(path, encoding, layout, time, texts + sparse, notes)
    for column in sparse:
        if _holds_numbers(changes[column]):
            numeric = sorted([*numeric, column])
            del changes[column]
    if not numeric:
        raise HyoidError(f"{path}: holds times or labels but no signal. Check the file.")

    origin_s = 0.0
    if time is not None:
        dated = columns[time].kind == "date-time"
        unit = "s" if dated else columns[time].unit or time_name(columns[time].name)[1]
        clock, origin_s = clock_from_stamps(path, columns[time].name, unit, stamps, settings, notes)
        origin_s = 0.0 if dated else origin_s
    else:
        clock = Clock.even(_rate(path, layout, head, settings, notes), samples)

    def chunks() -> Iterator[NDArray[np.float64]]:
        return (rows.numbers(numeric) for rows in table_rows(path, encoding, layout))

    channels = [Channel(columns[i].name, columns[i].unit) for i in numeric]
    recording = Recording("table", [Block(channels, clock, chunks)], notes=notes, origin_s=origin_s)
    for column, runs in changes.items():
        if column == label:
            recording.labels = _labels(runs, clock)
        else:
            recording.markers += [
                Marker(float(clock.times(row, row + 1)[0]), text, columns[column].name)
                for row, text in runs
                if text
            ]
    return recording


def _time_column(
    layout: Layout, head: Rows, settings: Settings, label: int | None, notes: list[str]
) -> int | None:
    numbers = [i for i, c in enumerate(layout.columns) if c.kind == "number" and i != label]
    for i in numbers:
        column = layout.columns[i]
        named = time_name(column.name)[0] or (i == 0 and seconds_in(column.unit))
        # A channel may be called 't' or 'ms' too, but it does not keep rising.
        if named and (len(column.name) > 3 or _rises(head.numbers([i])[:, 0])):
            return i
    for i, column in enumerate(layout.columns):
        if column.kind == "date-time":
            return i
    if len(numbers) > 1 and (step := _even_step(head, numbers[0])):
        rate = settings.rate
        if settings.time_unit or (rate and any(abs(step * rate / k - 1) < 0.01 for k in (1, 1e3))):
            notes.append(f"column {numbers[0] + 1} rises evenly and is read as time")
            return numbers[0]
    return None


def _rises(values: NDArray[np.float64]) -> bool:
    return bool(
        np.isfinite(values).all() and (values[1:] >= values[:-1]).all() and values[-1] > values[0]
    )


def _even_step(head: Rows, column: int) -> float | None:
    """The step of an unnamed column that looks like time."""
    values = head.numbers([column])[:, 0]
    if head.layout.columns[column].heading or len(values) < 3 or not _rises(values):
        return None
    step = float(np.median(np.diff(values)))
    return step if step and np.ptp(np.diff(values)) <= step else None


def _counts_rows(layout: Layout, head: Rows, column: int) -> bool:
    if not (layout.has_header and _ROW_COUNTER.fullmatch(layout.columns[column].heading)):
        return False
    values = head.numbers([column])[:, 0]
    return bool((values[1:] == values[:-1] + 1).all())


def _rate(path: Path, layout: Layout, head: Rows, settings: Settings, notes: list[str]) -> float:
    if settings.rate:
        if layout.stated_rate not in (None, settings.rate):
            notes.append(f"its heading says {layout.stated_rate:g} Hz, but --rate is used")
        return settings.rate
    if layout.stated_rate:
        notes.append(f"the rate of {layout.stated_rate:g} Hz is taken from its heading")
        return layout.stated_rate
    timed = layout.columns[0].kind == "number" and _even_step(head, 0)
    other = ", or --time-unit s or ms if the first column is time" if timed else ""
    raise HyoidError(
        f"{path}: has no time column, so its sampling rate is unknown. "
        f"Give --rate HZ (in a manifest, the column 'rate'){other}."
    )


def _survey(
    path: Path, encoding: str, layout: Layout, time: int | None, texts: list[int], notes: list[str]
) -> tuple[int, NDArray[np.float64], dict[int, list[tuple[int, str]]]]:
    """One pass for the row count, the time stamps and the rows at which text columns change."""
    samples = empty = 0
    # One growing buffer: joining pieces at the end would hold the stamps twice.
    stamps = bytearray()
    changes: dict[int, list[tuple[int, str]]] = {column: [] for column in texts}
    day_clock = _DayClock()
    for rows in table_rows(path, encoding, layout):
        rows.check_width()
        if time is not None:
            dated = layout.columns[time].kind == "date-time"
            stamps += (day_clock.seconds(rows, time) if dated else rows.numbers([time])).tobytes()
        for column, runs in changes.items():
            row = samples
            for cell, equal in groupby(rows.texts(column)):
                text = "" if cell.lower() == "n/a" else unguard_cell(cell)
                if not runs or runs[-1][1] != text:
                    runs.append((row, text))
                row += sum(1 for _ in equal)
        samples += len(rows.filled)
        empty += rows.empty_rows
    if empty and time is None:
        notes.append("its empty rows are skipped; if they are lost samples, write NaN in them")
    return samples, np.frombuffer(stamps, dtype=np.float64), changes


def _holds_numbers(runs: list[tuple[int, str]]) -> bool:
    given = [text for _, text in runs if text.lower() not in MISSING_CELLS]
    return bool(given) and all(map(is_number, given))


class _DayClock:
    """Seconds from clock times. Only the time of day is read, so no date order is guessed."""

    def __init__(self) -> None:
        self._last = 0.0
        self._turns_s = 0.0

    def seconds(self, rows: Rows, column: int) -> NDArray[np.float64]:
        values: list[float] = []
        for cell, equal in groupby(rows.texts(column)):
            values += [self._value(cell)] * sum(1 for _ in equal)
        return np.array(values)

    def _value(self, cell: str) -> float:
        # A spreadsheet saves a date-time without its seconds, which leaves nothing to go by.
        if not (match := DATE_TIME.fullmatch(cell)) or (match["date"] and not match["hour"]):
            return np.nan
        hour = int(match["hour"] or 0)
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].lower() == "pm")
        value = hour * 3600 + int(match["minute"]) * 60 + float(match["second"].replace(",", "."))
        # A spreadsheet shows minutes and seconds alone, which turn over each hour.
        turn_s = _SECONDS_A_DAY if match["hour"] else 3600
        if value < self._last - turn_s / 2:
            self._turns_s += turn_s
        self._last = value
        return value + self._turns_s


def _labels(runs: list[tuple[int, str]], clock: Clock) -> list[Event]:
    period = 1 / clock.rate if clock.rate else 0.0
    stops = [row for row, _ in runs[1:]] + [clock.samples]
    return [
        imported(
            clock.times(row, row + 1)[0], clock.times(stop - 1, stop)[0] + period, text, "column"
        )
        for (row, text), stop in zip(runs, stops, strict=True)
        if text
    ]
