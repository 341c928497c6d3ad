"""Finding the formulas within a scenario's tables, and making copies in which they are replaced."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import ValidationError

from pmsim.model.formulas.formula import Formula, Written, varies
from pmsim.model.messages import problems
from pmsim.model.spec import Spec, invalid

_FOUND = "_formulas_found"
_PLAIN = (float, int, str, bool, type(None))


class Place(NamedTuple):
    """Where a value stands within a table."""

    path: str = ""
    keys: tuple[str, ...] = ()
    """The fields on the way to it, without the names of the entries of lists and dicts."""
    owner: type[Spec] = Spec
    """The class of the innermost table that holds it."""

    def then(self, inner: "Place") -> "Place":
        path = f"{self.path}.{inner.path}" if self.path and inner.path else self.path or inner.path
        return Place(path, self.keys + inner.keys, self.owner if inner.owner is Spec else inner.owner)

    @property
    def is_function_of_age(self) -> bool:
        """Whether a formula here is an intensity, whose `age` is an argument and not a value that a run reads."""
        return getattr(self.owner, "takes_age", False)


def _parts(value: Any) -> Iterator[tuple[Any, Place, Any]]:
    """The key, the place and the value of each part of a table, list or dict that could hold a formula."""
    if isinstance(value, Spec):
        for name, field in type(value).model_fields.items():
            if type(part := getattr(value, name)) not in _PLAIN and part != ():
                # A random variable's distribution has its keys in the variable's own table.
                yield name, Place("" if name == "drawn_from" else field.alias or name, (name,), type(value)), part
    elif isinstance(value, tuple | Mapping):
        for key, part in value.items() if isinstance(value, Mapping) else enumerate(value):
            if type(part) not in _PLAIN:
                yield key, Place(str(getattr(part, "name", key) if isinstance(part, Spec) else key)), part


def formulas_in(value: Any) -> tuple[tuple[Place, Written], ...]:
    """Every value that was written as a formula, with its place."""
    if isinstance(value, Written):
        return ((Place(), value),)
    if isinstance(value, Spec) and _FOUND in value.__dict__:
        return value.__dict__[_FOUND]  # type: ignore[no-any-return]
    found = tuple((place.then(inner), each) for _, place, part in _parts(value) for inner, each in formulas_in(part))
    if isinstance(value, Spec):
        value.__dict__[_FOUND] = found
    return found


def varying_in(value: Any) -> list[tuple[Place, Formula]]:
    """The formulas whose values are known only during a run. In a scenario, those under `[expected]` are left out."""
    return [
        (place, formula)
        for place, formula in formulas_in(value)
        if varies(formula)
        and place.keys[:1] != ("expected",)
        and not (place.is_function_of_age and formula.names <= {"age"})
    ]


def replaced(value: Any, replace: Callable[[Place, Written], Any], place: Place = Place()) -> Any:  # noqa: B008
    """A copy with each formula replaced. Every table that holds one is validated again."""
    if isinstance(value, Written):
        return replace(place, value)
    changes = {
        key: replaced(part, replace, place.then(inner)) for key, inner, part in _parts(value) if formulas_in(part)
    }
    if not changes:
        return value
    if isinstance(value, Mapping):
        return {**value, **changes}
    if isinstance(value, tuple):
        return tuple(changes.get(index, part) for index, part in enumerate(value))
    fields = {name: getattr(value, name) for name in value.model_fields_set} | changes
    try:
        return type(value).model_validate(fields)
    except ValidationError as error:
        path, message = problems(error, fields)[0]
        raise invalid(message, place.then(Place(path)).path) from None
