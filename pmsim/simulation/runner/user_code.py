"""A check that workers run the same code for a user's own classes as the process that sent them.

A class is sent by its name, and a worker imports its module only once. So a worker that outlives an edit of that
module would go on giving the old code's answers.
"""

import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path

from pmsim.errors import ClusterLost
from pmsim.model.scenario import Scenario
from pmsim.model.spec import Kind, Spec


def own_classes(scenarios: Iterable[Scenario]) -> set[type]:
    """The classes of the user's own intensities, effects, triggers and distributions, with their bases."""
    return {
        base
        for scenario in scenarios
        for part in _own_parts(scenario)
        for base in type(part).__mro__
        if base.__module__.partition(".")[0] not in ("pmsim", "pydantic", "builtins")
    }


def _own_parts(value: Spec | tuple[object, ...]) -> Iterator[Kind]:
    if isinstance(value, Kind) and not value.built_in():
        yield value
    for item in (getattr(value, name) for name in type(value).model_fields) if isinstance(value, Spec) else value:
        if isinstance(item, tuple | Spec):
            yield from _own_parts(item)


def sources_of(classes: Iterable[type]) -> dict[str, str]:
    """By module, a digest of its file as it is now."""
    return {each.__module__: _digest(each.__module__) for each in classes}


def check_sources(classes: Iterable[type], sources: Mapping[str, str]) -> None:
    """On a worker, raise `ClusterLost` if a class came from a file other than the one that `sources` describes."""
    for each in classes:
        expected, found = sources.get(each.__module__), _digest_when_first_seen(each)
        if expected and found and found != expected:
            raise ClusterLost(
                f"A worker has another version of the module '{each.__module__}', which defines {each.__name__}. Give"
                " every worker the same file, and restart the workers."
            )


@cache
def _digest_when_first_seen(own_class: type) -> str:
    return _digest(own_class.__module__)


def _digest(module: str) -> str:
    """A digest of a module's file, or "" if it has none. A script's or notebook's classes are sent with their code."""
    file = None if module == "__main__" else getattr(sys.modules.get(module), "__file__", None)
    try:
        return hashlib.sha256(Path(file).read_bytes().replace(b"\r\n", b"\n")).hexdigest() if file else ""
    except OSError:
        return ""
