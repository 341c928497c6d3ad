"""Keeping the former name of a renamed attribute working, for programs that were written against an older release."""

from collections.abc import Callable
from operator import attrgetter
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def former_names(**present_names: str) -> Callable[[_Class], _Class]:
    """A class decorator. `@former_names(seen="is_observed")` makes `seen` a read-only alias of `is_observed`."""

    def add_aliases(owner: _Class) -> _Class:
        for former, present in present_names.items():
            setattr(owner, former, property(attrgetter(present), doc=f"The former name of `{present}`."))
        return owner

    return add_aliases
