"""Reading the tables of an HTML page, which many systems export under the name .xls."""

import re
from html.parser import HTMLParser

_START = re.compile(r"\s*<(?:!doctype|!--|\?xml|html|head|body|meta|table|style|div)\b", re.IGNORECASE)
_WIDEST_CELL = 100


def is_html(text: str) -> bool:
    return bool(_START.match(text.removeprefix("\ufeff"))) and bool(re.search("<table", text, re.IGNORECASE))


class _Table:
    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.cell: list[str] | None = None
        """The pieces of text of the open cell."""
        self.spans = (1, 1)
        self._from_above: dict[int, tuple[int, str]] = {}
        """By column, the number of further rows that a cell spans, and its text."""

    def begin_row(self) -> None:
        self.end_cell()
        self.rows.append([])
        self._add_cells_from_above()

    def end_cell(self) -> None:
        if self.cell is None:
            return
        (rows, columns), text, self.cell = self.spans, " ".join("".join(self.cell).split()), None
        for each in [text, *[""] * (columns - 1)]:
            self._from_above[len(self.rows[-1])] = (rows - 1, each)
            self.rows[-1].append(each)
        self._add_cells_from_above()

    def _add_cells_from_above(self) -> None:
        row = self.rows[-1]
        while (above := self._from_above.get(len(row), (0, "")))[0] > 0:
            self._from_above[len(row)] = (above[0] - 1, above[1])
            row.append(above[1])


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._open: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(_Table())
            self._open.append(self.tables[-1])
        elif self._open and tag in ("tr", "td", "th", "row", "cell"):
            table, given = self._open[-1], dict(attrs)
            table.end_cell()
            if tag in ("tr", "row") or not table.rows:
                table.begin_row()
            if tag not in ("tr", "row"):
                # Excel's XML of 2003 leaves out empty cells, and numbers the next.
                table.rows[-1] += [""] * (_count(given.get("ss:index"), 20_000) - 1 - len(table.rows[-1]))
                table.cell = []
                table.spans = _count(given.get("rowspan"), 10**6), _count(given.get("colspan"), _WIDEST_CELL)
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self._open and tag in ("table", "tr", "td", "th", "row", "cell"):
            self._open[-1].end_cell()
            if tag == "table":
                self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._open and self._open[-1].cell is not None:
            self._open[-1].cell.append(data)


def _count(text: str | None, most: int) -> int:
    return min(max(int(text), 1), most) if text and text.isascii() and text.isdigit() and len(text) < 9 else 1


def tables_in(text: str) -> dict[str, list[list[str]]]:
    """The rows of each table, by a name such as "table 1". A cell that spans rows is repeated in each."""
    parser = _Parser()
    parser.feed(text)
    parser.close()
    for table in parser.tables:
        table.end_cell()
    return {f"table {number}": table.rows for number, table in enumerate(parser.tables, 1)}
