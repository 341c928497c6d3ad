"""The commands `example` and `schema`, which give out the shipped examples and the JSON Schema."""

import sys
from itertools import groupby
from pathlib import Path
from typing import Annotated

from typer import Argument

import pmsim
from pmsim.cli import flags
from pmsim.cli.streams import print_file
from pmsim.errors import InputError


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Without it, the examples are listed.")] = None,
    target: Annotated[
        Path | None, Argument(metavar="[FILE]", help="Where to copy it: by default here; - prints it.")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """List the shipped examples, or copy one with any weather file that it needs."""
    from pmsim.io.output import check_output, json_text, write_file
    from pmsim.io.scenarios import example_family, example_file, example_summaries
    from pmsim.io.text import read_bytes
    from pmsim.model.scenario import FORMAT

    stamp = {"format": FORMAT, "version": pmsim.__version__}
    if name is None:
        examples = [{"name": k, "summary": v, "family": example_family(k)} for k, v in example_summaries().items()]
        sys.stdout.write(json_text(stamp | {"examples": examples}) if as_json else _listed(examples))
        return
    source = example_file(name)
    if str(target) == "-":
        print_file(source.read_text(encoding="utf-8"))
        return
    target = target / source.name if target and target.is_dir() else target or Path(source.name)
    copies = {target: source} | {
        target.with_name(each.name): each for each in source.parent.glob(f"{source.stem}_*.tsv")
    }
    for copy, original in copies.items():
        check_output(copy)
        if copy.is_file() and read_bytes(copy, 2**30) != original.read_bytes():
            raise InputError(f"{copy}: already exists, and differs. Give another name: pmsim example {name} FILE.")
    for copy, original in copies.items():
        write_file(copy, original.read_bytes())
    written = " and ".join(map(str, copies))
    following = "fit" if source.suffix == ".csv" else "run"
    sys.stdout.write(
        json_text(stamp | {"file": str(target)}) if as_json else f"Wrote {written}. Try: pmsim {following} {target}\n"
    )


def _listed(examples: list[dict[str, str]]) -> str:
    lines = []
    for family, members in groupby(examples, lambda each: each["family"]):
        lines += [family[0].upper() + family[1:], *(f"  {each['name']:27} {each['summary']}" for each in members), ""]
    return "\n".join([*lines, "Copy one with: pmsim example NAME", "Check one's formula with: pmsim validate NAME", ""])


def schema(as_json: flags.Json = False) -> None:
    """Print the JSON Schema of scenario files."""
    from pmsim.io.output import json_text
    from pmsim.model.scenario import FORMAT

    # `format` is also a keyword of JSON Schema, whose value must be text, so the stamp is added only on request.
    stamp = {"format": FORMAT, "version": pmsim.__version__} if as_json else {}
    sys.stdout.write(json_text(stamp | pmsim.schema()))
