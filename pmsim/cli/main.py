"""The `pmsim` command. Exit status: 0 done, 1 a validation failed, 2 bad input, 130 interrupted."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

import pmsim
from pmsim.cli import files, fit, simulate
from pmsim.errors import InputError

app = typer.Typer(
    add_completion=False,
    # Rich's help would double the time that it takes.
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
for _command in (
    simulate.run,
    simulate.validate,
    simulate.sweep,
    simulate.repair_time,
    simulate.optimize,
    simulate.compare,
    simulate.stress,
    fit.fit,
    files.example,
    files.schema,
):
    app.command()(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pmsim {pmsim.__version__}")
        raise typer.Exit


@app.callback(no_args_is_help=True, epilog="Start with: pmsim validate transformer")
def _pmsim(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Monte Carlo simulation of maintenance policies, with an honest error on every estimate."""


def main(arguments: list[str] | None = None) -> None:
    # pmsim's matrices are tiny, and idle BLAS threads would take time from the simulation.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage, so the collector's usual pace only slows the start.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="pmsim")
    except InputError as error:
        for line in str(error).split("\n"):
            print("pmsim: " + "".join(c if c.isprintable() else " " for c in line), file=sys.stderr)
        sys.exit(2)
