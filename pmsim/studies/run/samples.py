"""Each replication's own values, which a run keeps as arrays or writes to a file as they come."""

from collections.abc import Mapping
from tempfile import TemporaryFile
from typing import Self

import numpy as np

from pmsim.errors import InputError
from pmsim.io.output import PathLike, check_output, write_file
from pmsim.results.moments import Vector

MOST_KEPT = 200_000_000
"""The limit on the numbers that are kept as arrays, which take 1.6 GB."""


class SampleStore:
    """Where the values go: to arrays if `target` is true, or to a CSV file if it is a path."""

    def __init__(self, target: bool | PathLike) -> None:
        self._path = None if isinstance(target, bool | np.bool_) or not target else target
        if self._path:
            check_output(self._path)
        self._batches: list[Mapping[str, Vector]] = []
        self._count = 0

    def __enter__(self) -> Self:
        self._rows = TemporaryFile() if self._path else None
        return self

    def __exit__(self, *_: object) -> None:
        if self._rows:
            self._rows.close()

    def add(self, batch: Mapping[str, Vector]) -> None:
        first, self._count = self._count, self._count + len(next(iter(batch.values())))
        if not self._rows:
            if self._count * len(batch) > MOST_KEPT:
                raise InputError(
                    f"samples: would be over {MOST_KEPT:,} numbers. Give it a file's path in place of True."
                )
            self._batches.append(batch)
            return
        columns = (range(first, self._count), *(values.tolist() for values in batch.values()))
        lines = [",".join(map(repr, row)) + "\n" for row in zip(*columns, strict=True)]
        try:
            self._rows.write("".join(lines if first else [",".join(["replication", *batch]) + "\n", *lines]).encode())
        except OSError as error:
            raise InputError(f"samples: cannot be stored ({error.strerror}). Set TMPDIR to a larger disk.") from None

    def finish(self) -> dict[str, Vector]:
        """Write the file, or return the arrays by metric."""
        if self._path and self._rows:
            self._rows.seek(0)
            write_file(self._path, self._rows)
        names = self._batches[0] if self._batches else ()
        return {name: np.concatenate([batch[name] for batch in self._batches]) for name in names}
