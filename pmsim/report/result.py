"""What every result can do: print, show in a notebook, and turn into JSON, CSV, a frame, a plot or a page."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import singledispatch
from typing import TYPE_CHECKING, Any

from pmsim.io.output import PathLike, csv_text, json_text, plain_data, write_file
from pmsim.model.scenario import FORMAT
from pmsim.report.document import Document
from pmsim.version import VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@singledispatch
def document_of(result: object) -> Document:
    """The layout of a result. Each study's `page.py` registers its layout when the study is imported."""
    raise TypeError(f"No page is registered for {type(result).__name__}.")


class Result(ABC):
    """The base class of every study's result."""

    @abstractmethod
    def rows(self) -> list[dict[str, Any]]:
        """The main table, one dict per row."""

    @abstractmethod
    def _data(self) -> dict[str, Any]: ...

    def _document(self) -> Document:
        return document_of(self)

    @property
    def conclusion(self) -> str:
        """The answer in plain words."""
        return " ".join(self._document().conclusion)

    def to_dict(self) -> dict[str, Any]:
        """The whole result as plain data. This is what `--json` prints."""
        data: dict[str, Any] = plain_data(
            {"format": FORMAT, "version": VERSION, **self._data(), "conclusion": self.conclusion}
        )
        return data

    def to_json(self) -> str:
        """The whole result as JSON text."""
        return json_text(self.to_dict())

    def to_csv(self) -> str:
        """The main table as CSV text."""
        return csv_text(self.rows())

    def to_frame(self) -> Any:
        """The main table as a pandas frame. Nothing else in pmsim needs pandas."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame() needs pandas: pip install pandas. rows() gives the same table.") from None
        return pandas.DataFrame(self.rows())

    def plot(self, path: PathLike | None = None) -> Figure:
        """The result's plots as one Matplotlib figure, also saved if a path (.png, .svg or .pdf) is given."""
        from pmsim.report.figures import plot

        return plot(self._document(), path)

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page."""
        from pmsim.report.html import page

        write_file(path, page(self._document()))

    def __str__(self) -> str:
        from pmsim.report.terminal import as_text

        return as_text(self._document())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from pmsim.report.html import fragment

        return fragment(self._document())
