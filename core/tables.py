"""Small tables of text, as people and spreadsheets save them."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .errors import HyoidError
from .text import guard_cell, read_text, unguard_cell

MISSING = "n/a"


@dataclass(frozen=True)
class Row:
    """One row. Known columns are keyed in lower case; ``n/a`` reads as an empty cell."""

    path: Path
    line: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float | None:
        """The cell as a number, with a decimal point or comma; None if it is empty."""
        if not (cell := self.text(column)):
            return None
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            raise self.error(f"{column} is '{cell}', which is no number") from None

    def error(self, cause: str) -> HyoidError:
        return HyoidError(f"{self.path}, line {self.line}: {cause}. Correct that line.")


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> list[Row]:
    """The rows under the first line that names every ``required`` column."""
    text = read_text(path)
    for delimiter in "\t,;":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter)
        for header in reader:
            names = [unguard_cell(name.strip()) for name in header]
            if set(required) <= {name.lower() for name in names}:
                keys = [n.lower() if n.lower() in (*required, *optional) else n for n in names]
                return [
                    Row(path, reader.line_num, dict(zip(keys, map(_clean, cells), strict=False)))
                    for cells in reader
                    if any(cell.strip() for cell in cells)
                ]
    raise HyoidError(f"{path}: no header row. Add one with the columns {', '.join(required)}.")


def _clean(cell: str) -> str:
    return "" if cell.strip() == MISSING else unguard_cell(cell.strip())


def format_table(
    columns: Sequence[str], rows: Iterable[Mapping[str, object]], delimiter: str = "\t"
) -> str:
    """A table in which text stays text, numbers stay numbers and an empty cell is ``n/a``."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator="\n")
    writer.writerow(map(guard_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return buffer.getvalue()


def _cell(value: object) -> str:
    if value is None or value == "":
        return MISSING
    return guard_cell(value) if isinstance(value, str) else str(value)
