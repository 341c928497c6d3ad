"""A document as terminal text. Users' words are never read as markup."""

import io

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from pmsim.errors import printable
from pmsim.report.document import Document, Table


def _text(words: str, style: str = "") -> Text:
    return Text(printable(words), style)


def show(document: Document, console: Console, notes_to: Console | None = None) -> None:
    """Print a document. The conclusion comes last, so that it is on the screen when the command ends."""
    console.print(_text(document.title, "bold"))
    if document.method:
        console.print(_text(document.method, "dim"))
    plan = [document.advice.plan] if document.advice and document.advice.plan else []
    for table in (*document.tables, *plan):
        console.print()
        console.print(_text(table.title, "bold"))
        _show_table(table, console)
        if table.note:
            console.print(_text(table.note, "dim"))
    console.print()
    for note in document.notes:
        (notes_to or console).print(_text(f"Note: {note}", "yellow"), soft_wrap=not console.is_terminal)
    for sentence in document.conclusion:
        console.print(_text(sentence, "bold"), soft_wrap=not console.is_terminal)


def _show_table(table: Table, console: Console) -> None:
    grid = Grid(
        box=box.SIMPLE_HEAD, show_header=any(table.columns), show_edge=False, pad_edge=False, collapse_padding=True
    )
    least = 0
    for index, title in enumerate(table.columns):
        wordy, cells = index in table.text_columns, [row[index] for row in table.rows]
        pieces = (
            [*title.split(), *(word for cell in cells for word in cell.split())] if wordy else [*title.split(), *cells]
        )
        width = min(max(map(len, pieces), default=0), 48)
        least += width + 2
        grid.add_column(_text(title), justify="left" if wordy else "right", min_width=width, overflow="fold")
    for row in table.rows:
        grid.add_row(*map(_text, row))
    # A table that cannot fit runs past the edge, since a number must never be cut or split.
    usual = console.width
    console.width = max(usual, least) if console.is_terminal else max(120, least + 20)
    console.print(grid)
    console.width = usual


def as_text(document: Document) -> str:
    buffer = io.StringIO()
    show(document, Console(file=buffer, width=120, color_system=None, force_jupyter=False, force_terminal=False))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())
