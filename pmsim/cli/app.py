"""The Typer application, which registers the commands."""

from typing import Annotated

import typer

import pmsim
from pmsim import compiled
from pmsim.cli import files, fit, simulate

app = typer.Typer(
    add_completion=False,
    # Formatting the help with Rich would double the time that it takes to print.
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
        reason = compiled.why_not()
        print(f"pmsim {pmsim.__version__}", f"(not compiled: {reason})" if reason else "(compiled)")
        raise typer.Exit


@app.callback(no_args_is_help=True, epilog="Start with: pmsim validate transformer")
def _pmsim(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version, and whether it is compiled."
        ),
    ] = False,
) -> None:
    """Monte Carlo simulation of maintenance policies, with an honest error on every estimate."""
