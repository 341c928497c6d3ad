"""Reading and writing scenario files, and finding the examples that ship with pmsim."""

import os
import re
import textwrap
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pmsim.errors import InputError, Note, brief, printable, suggestion
from pmsim.io.output import PathLike, check_output, write_file
from pmsim.io.text import decode, guess_encoding, read_bytes, unicode_encoding
from pmsim.model.paths import assign
from pmsim.model.plant.weather import with_weather_files
from pmsim.model.scenario import Scenario, as_written

_MOST_BYTES = 4 * 2**20
_MOST_KEY_PARTS = 32
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{_MOST_KEY_PARTS}}}", re.MULTILINE)


def load(path: PathLike, values: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, changing the value at each path in `values` as `--set` does."""
    text = _read_text(path)
    try:
        data = {"name": Path(path).stem[:200] or "scenario"} | _parse(text)
        data = with_weather_files(data, lambda file: str(Path(path).parent / file))
        return Scenario.from_dict(assign(data, values or {}))
    except RecursionError:
        raise InputError(f"{path}: its tables are nested too deeply. Flatten them.") from None
    except InputError as error:
        raise InputError("\n".join(f"{path}: {line}" for line in str(error).split("\n"))) from None


def _read_text(path: PathLike) -> str:
    data = read_bytes(path, _MOST_BYTES)
    certain = unicode_encoding(data)
    encoding = certain or guess_encoding(data)
    text = decode(data, path, encoding)
    # Comments aside, a wrong guess would garble names.
    doubtful = [line.strip() for line in text.split("\n") if not (line.isascii() or line.lstrip().startswith("#"))]
    if not certain and doubtful:
        note = f"{path}: is not UTF-8, and was read as {encoding}: {brief(doubtful[0])}."
        warnings.warn(Note(f"{note} If that is garbled, save the file as UTF-8."), stacklevel=3)
    return text


def as_scenario(scenario: Scenario | PathLike) -> Scenario:
    """Return a scenario unchanged, or load it if a path is given."""
    return scenario if isinstance(scenario, Scenario) else load(scenario)


def as_scenarios(scenarios: Scenario | PathLike | Sequence[Scenario | PathLike]) -> list[Scenario]:
    """Make a list from one or several scenarios or paths. Scenarios with the same name get their position added."""
    several = isinstance(scenarios, Sequence) and not isinstance(scenarios, str)
    found = [as_scenario(each) for each in (scenarios if several else [scenarios])]  # type: ignore[arg-type, union-attr]
    if not found:
        raise InputError("scenarios: there are none. Give at least one.")
    names = [scenario.name for scenario in found]
    return [s.replace(name=f"{s.name[:190]} ({n})") if names.count(s.name) > 1 else s for n, s in enumerate(found, 1)]


def _refuse_long_keys(text: str) -> None:
    """Refuse a very long dotted key, since the TOML reader's time and memory grow with the square of its length."""
    key = _LONG_KEY.search(text)
    if key:
        line = text.count("\n", 0, key.start()) + 1
        raise InputError(
            f"line {line}: the key {brief(key[0], 30)} has over {_MOST_KEY_PARTS} dotted parts. Shorten it."
        )


def _parse(text: str) -> dict[str, Any]:
    _refuse_long_keys(text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = (text.split("\n")[int(place[1]) - 1] if place else text.rstrip().split("\n")[-1]).strip(" \t")
        raise InputError(f"is not valid TOML: {error}: {line[:120]!r}. {_remedy(line)}") from None


def _remedy(line: str) -> str:
    """Suggest how to correct a line that is not valid TOML."""
    if re.search("[“”‘’]", line):
        return 'Replace the curly quotes with straight ones (").'
    if re.search("[\u00a0\u2009\u202f\u200b\u3000]", line):
        return "Replace the special space with an ordinary one."
    if not line.isascii() and "\\" in line:
        return "If the file is in an East Asian code page, save it as UTF-8."
    if re.search(r"=\s*-?\d+[, ]\d", line):
        return "Write numbers with a decimal point and without thousands separators."
    return 'Write key = value, each key once, with text in "quotes" and numbers such as 0.5 or 2e3.'


def parse_value(text: str) -> Any:
    """Parse a value from the command line: TOML, a number such as `.5`, `none` to remove a key, or plain text."""
    if text.strip().lower() == "none":
        return None
    _refuse_long_keys(text)
    for read in (lambda: tomllib.loads(f"value = {text}")["value"], lambda: float(text)):
        try:
            return read()
        except (ValueError, RecursionError):
            continue
    return text.strip()


def toml_text(scenario: Scenario, comment: str = "", folder: PathLike = ".") -> str:
    """Format a scenario as TOML for a file in `folder`, with an optional comment at the top."""
    import tomli_w

    try:
        body = tomli_w.dumps(with_weather_files(as_written(scenario), lambda file: _seen_from(folder, file)))
    except TypeError:
        raise InputError("A scenario with your own Python classes cannot be written as a file.") from None
    lines = (printable(line) for paragraph in comment.splitlines() for line in textwrap.wrap(paragraph, 110))
    return "".join(f"# {line}".rstrip() + "\n" for line in lines) + body


def _seen_from(folder: PathLike, file: str) -> str:
    """A file's path relative to a folder. On another drive it stays as it is."""
    with suppress(ValueError):
        return Path(os.path.relpath(Path(file).parent.resolve(), Path(folder).resolve()), Path(file).name).as_posix()
    return str(file)


def weather_files(scenario: Scenario) -> list[str]:
    return [str(crew.weather.file) for crew in scenario.crew if crew.weather]


def save(scenario: Scenario, path: PathLike, comment: str = "") -> None:
    """Write a scenario file that `load` reads back as the same scenario."""
    if inputs := weather_files(scenario):
        check_output(path, inputs)
    write_file(path, toml_text(scenario, comment, Path(path).parent))


def schema() -> dict[str, Any]:
    """The JSON Schema of scenario files, for editors and linters."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | Scenario.model_json_schema()


def example_files() -> dict[str, Path]:
    """The shipped scenarios and logs, by name."""
    package = Path(__file__).parents[1]
    # A wheel holds them inside the package, and a checkout beside it.
    folder = package / "scenarios" if (package / "scenarios").is_dir() else package.parent / "scenarios"
    paths = [*sorted(folder.iterdir()), *sorted(folder.glob("handbook/*/*"))]
    return {path.stem: path for path in paths if path.suffix in (".toml", ".csv")}


def example_family(name: str) -> str:
    """The family of an example. The handbook has a folder for each of its families."""
    folder = example_file(name).parent
    return (
        folder.name.replace("_", " ").replace(" pm", " PM") if folder.parent.name == "handbook" else "guides and papers"
    )


def example_summaries() -> dict[str, str]:
    """The first line of each example's opening comment."""
    firsts = {name: path.read_text(encoding="utf-8").split("\n")[0] for name, path in example_files().items()}
    return {name: line.removeprefix("# ") for name, line in firsts.items()}


def example_file(name: str) -> Path:
    files = example_files()
    stem = name.removesuffix(".toml").removesuffix(".csv")
    if stem not in files:
        raise InputError(f"'{name}' is not a shipped example. {suggestion(stem, files)}")
    return files[stem]


def example(name: str) -> Scenario:
    """Load one of the shipped scenarios by name. `pmsim example` lists them."""
    return load(example_file(name))
