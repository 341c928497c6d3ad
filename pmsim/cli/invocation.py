"""The handling of one command's files: its outputs are checked before the work starts, and written after it.

The library is imported only when it is used, so that help stays quick.
"""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pmsim.cli import flags
from pmsim.cli.streams import output_failure, print_file, print_message
from pmsim.errors import ClusterLost, InputError, Interrupted

if TYPE_CHECKING:
    from pmsim.model.scenario import Scenario
    from pmsim.report.result import Result

_Result = TypeVar("_Result", bound="Result")
_QUIET_SECONDS = 1.0


class Invocation:
    """One run of a command, which reads `inputs` and writes `outputs` and perhaps `other_files`.

    Creating it checks the output paths, so that a bad one is refused before any long work.
    """

    def __init__(
        self, inputs: Sequence[Path | None], outputs: flags.Outputs, other_files: Sequence[Path | None] = ()
    ) -> None:
        from pmsim.io.output import check_output, picture_format

        self._inputs, self._outputs = [path for path in inputs if path], outputs
        self._prints_csv = str(outputs.csv) == "-"
        self._writers: list[Callable[[Any], None]] = []
        named = [outputs.csv, outputs.plot, outputs.report, *other_files]
        files = self._files = [path for path in named if path and str(path) != "-"]
        for index, path in enumerate(files):
            check_output(path, map(file_or_example, self._inputs))
            if path.resolve() in [other.resolve() for other in files[:index]]:
                raise InputError(f"{path}: is named for two outputs. Give each its own file.")
        if outputs.plot:
            picture_format(outputs.plot)
        if outputs.as_json and self._prints_csv:
            raise InputError("--json and --csv - would both print. Give --csv a file name.")

    def protect_weather(self, scenarios: Any) -> None:
        """Refuse an output that is a weather file of one or several scenarios. Anything else is let pass."""
        from pmsim.io.output import check_output
        from pmsim.io.scenarios import weather_files

        for scenario in scenarios if isinstance(scenarios, list) else [scenarios]:
            for path in self._files if hasattr(scenario, "crew") else ():
                check_output(path, weather_files(scenario))

    def also_write(self, writer: Callable[[Any], None]) -> None:
        """Add a function that `deliver` calls with the result, to write another file."""
        self._writers.append(writer)

    def study(
        self, simulation: flags.Simulation, function: Callable[..., _Result], *arguments: Any, **keywords: Any
    ) -> _Result:
        """Run a study with the shared flags and deliver its result. If it is stopped, print any partial result."""
        for argument in arguments:
            self.protect_weather(argument)
        options = vars(simulation) | {"replications": flags.count(simulation.replications, "--replications")}
        try:
            with _progress_bar() as progress:
                result = function(*arguments, **keywords, **options, progress=progress)
        except (KeyboardInterrupt, ClusterLost) as stop:
            partial_result: Any = stop.partial if isinstance(stop, Interrupted | ClusterLost) else None
            if partial_result:
                self._print(partial_result)
            elif isinstance(stop, KeyboardInterrupt):
                print_message("Interrupted before there was a result.")
            raise
        except InputError as error:
            # An error raised during the run names its key but not its file, so the file is added here.
            if len(self._inputs) == 1 and not str(error).startswith(str(simulation.checkpoint)):
                raise InputError(f"{self._inputs[0]}: {error}") from None
            raise
        self.deliver(result)
        return result

    def deliver(self, result: Result) -> None:
        """Print the result and then write each file. A file that cannot be written does not stop the others."""
        from pmsim.io.output import write_file
        from pmsim.report.matplotlib_setup import load_matplotlib_without_settings

        self._print(result)
        if self._outputs.plot or self._outputs.report:
            load_matplotlib_without_settings()
        writers: list[Callable[[], object]] = []
        if self._outputs.csv and not self._prints_csv:
            writers.append(partial(write_file, self._outputs.csv, result.to_csv()))
        if self._outputs.plot:
            writers.append(partial(result.plot, self._outputs.plot))
        if self._outputs.report:
            writers.append(partial(result.report, self._outputs.report))
        writers += [partial(writer, result) for writer in self._writers]
        failures = []
        for write in writers:
            try:
                write()
            except InputError as error:
                failures.append(str(error))
        if failures:
            raise InputError("\n".join(failures))

    def _print(self, result: Result) -> None:
        if self._outputs.as_json or self._prints_csv:
            print_file(result.to_json() if self._outputs.as_json else result.to_csv())
            for note in getattr(result, "notes", ()):
                print_message(f"Note: {note}")
        else:
            from rich.console import Console

            from pmsim.report.terminal import show

            show(result._document(), Console(highlight=False), notes_to=Console(stderr=True))
        if output_failure():
            print_message("Standard output cannot be written, so here is the result:")
            sys.stderr.write(result.to_json())


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None] | None]:
    """Yield a callback that shows a progress bar once the work has lasted a second; `None` without a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar, began = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False), time.monotonic()
    task = bar.add_task("Simulating", total=1)

    def progress(share: float) -> None:
        bar.update(task, completed=share)
        if time.monotonic() - began > _QUIET_SECONDS:
            bar.start()

    try:
        yield progress
    finally:
        if bar.live.is_started:
            bar.stop()


def load(path: Path, changes: list[str] | None = None) -> Scenario:
    """Load a scenario file or a shipped example, and apply the changes given with `--set`."""
    from pmsim.io import scenarios

    values = flags.pairs(changes, "--set", "failure.intensity.shape=2.5")
    return scenarios.load(file_or_example(path), {key: scenarios.parse_value(value) for key, value in values.items()})


def file_or_example(path: Path) -> Path:
    """The path itself if it is a file, and otherwise the shipped example of that name, if there is one."""
    from pmsim.io.scenarios import example_files

    is_file = os.path.lexists(path) and not os.path.isdir(path)
    return path if is_file else example_files().get(str(path), path)
