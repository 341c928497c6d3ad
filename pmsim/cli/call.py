"""One command's inputs, options and outputs: checked before the work starts, and delivered after it."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from rich.console import Console

from pmsim.cli import flags
from pmsim.errors import InputError, Interrupted
from pmsim.io.output import check_output, picture_format, write_file
from pmsim.io.scenarios import example_files, load, parse_value
from pmsim.model.scenario import Scenario
from pmsim.report.document import printable
from pmsim.report.result import Result
from pmsim.report.terminal import show
from pmsim.runner.runner import Options

_Answer = TypeVar("_Answer", bound=Result)
_QUIET_SECONDS = 1.0
_OUTPUTS = ("csv", "plot", "report", "checkpoint", "log_file", "scenario_file")


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


class Call:
    """Built from a command's `locals()`, so that the shared flags are handled in one place."""

    def __init__(self, arguments: Mapping[str, Any], inputs: Sequence[Path | None]) -> None:
        self._flags = dict(arguments)
        self._writers: list[Callable[[Any], None]] = []
        taken = [resolved(path) for path in inputs if path]
        outputs = [path for key in _OUTPUTS if (path := arguments.get(key)) and str(path) != "-"]
        for index, path in enumerate(outputs):
            check_output(path, taken)
            if path.resolve() in [other.resolve() for other in outputs[:index]]:
                raise InputError(f"{path}: is named for two outputs. Give each its own file.")
        if plot := arguments.get("plot"):
            picture_format(plot)
        if arguments.get("as_json") and str(arguments.get("csv")) == "-":
            raise InputError("--json and --csv - would both print. Give --csv a file name.")

    def load(self, path: Path) -> Scenario:
        changes = flags.pairs(self._flags.get("changes"), "--set", "failure.intensity.shape=2.5")
        return load(resolved(path), {key: parse_value(value) for key, value in changes.items()})

    def also_write(self, writer: Callable[[Any], None]) -> None:
        """Add an output, made from the result."""
        self._writers.append(writer)

    @contextmanager
    def options(self) -> Iterator[Options]:
        """The library's options, with a progress bar on a terminal once the work has lasted a second."""
        given = {key: self._flags.get(key) for key in ("seed", "engine", "jobs", "scheduler", "checkpoint")}
        given["replications"] = flags.count(self._flags.get("replications"), "--replications")
        if not sys.stderr.isatty():
            yield Options(**given)  # type: ignore[typeddict-item]
            return
        from rich.progress import Progress

        bar, began = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False), time.monotonic()
        task = bar.add_task("Simulating", total=1)

        def progress(share: float) -> None:
            bar.update(task, completed=share)
            if time.monotonic() - began > _QUIET_SECONDS:
                bar.start()

        try:
            yield Options(**given, progress=progress)  # type: ignore[typeddict-item]
        finally:
            if bar.live.is_started:
                bar.stop()

    def study(self, function: Callable[..., _Answer], *arguments: Any, **keywords: Any) -> _Answer:
        """Call a library function with the shared options, and deliver its result, even a partial one."""
        try:
            with self.options() as options:
                result = function(*arguments, **keywords, **options)
        except KeyboardInterrupt as stop:
            if isinstance(stop, Interrupted) and isinstance(stop.partial, Result):
                self._print(stop.partial)
            else:
                say("Interrupted before there was a result.")
            raise
        except InputError as error:
            # A fault found in mid-run names its key, and here gains its file.
            path = self._flags.get("scenario")
            raise (
                InputError(f"{path}: {error}")
                if path and not str(error).startswith(str(self._flags.get("checkpoint")))
                else error
            ) from None
        self.deliver(result)
        return result

    def _print(self, result: Result) -> None:
        if self._flags.get("as_json") or str(self._flags.get("csv")) == "-":
            sys.stdout.write(result.to_json() if self._flags.get("as_json") else result.to_csv())
            for note in getattr(result, "notes", ()):
                say(f"Note: {note}")
        else:
            document = result._document()
            show(document, Console(highlight=False), notes_to=Console(stderr=True))
        sys.stdout.flush()

    def deliver(self, result: Result) -> None:
        """Print first and try every output, so that one that cannot be written loses nothing else."""
        csv, plot, report = (self._flags.get(key) for key in ("csv", "plot", "report"))
        outputs: list[Callable[[], Any]] = [partial(self._print_or_keep, result)]
        outputs += [lambda: write_file(csv, result.to_csv())] if csv and str(csv) != "-" else []
        outputs += [partial(result.plot, plot)] if plot else []
        outputs += [partial(result.report, report)] if report else []
        outputs += [partial(writer, result) for writer in self._writers]
        failures = []
        for output in outputs:
            try:
                output()
            except InputError as error:
                failures.append(str(error))
        if failures:
            raise InputError("\n".join(failures))

    def _print_or_keep(self, result: Result) -> None:
        try:
            self._print(result)
        except BrokenPipeError:
            abandon_stdout()
        except OSError as error:
            abandon_stdout()
            sys.stderr.write(result.to_json())
            raise InputError(
                f"standard output: cannot be written ({error.strerror}), so the result is above."
            ) from None


def abandon_stdout() -> None:
    """Keep Python from failing on it again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def resolved(path: Path) -> Path:
    """A file, or if there is none of that name, the shipped example of that name."""
    return path if os.path.lexists(path) else example_files().get(str(path), path)
