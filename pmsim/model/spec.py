"""The base classes and field types of a scenario's tables. They refuse unknown keys and kinds, and bad numbers."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError, core_schema

from pmsim.errors import brief, suggestion
from pmsim.model.formulas.formula import Written
from pmsim.model.formulas.syntax import FormulaError, parse
from pmsim.model.messages import in_plain_words

_LARGEST_SIZE = 1e100
PLACEHOLDER = "x-one-of"
"""The key that marks a `OneOf` field in a JSON Schema, until `json_schema.py` fills it in."""


def invalid(message: str, key: str = "") -> PydanticCustomError:
    """An error for a validator to raise. `key` is the path from the validated table to the bad value."""
    return PydanticCustomError("scenario", "{message}", {"message": message, "key": key})


def not_a_boolean(value: Any) -> Any:
    """Refuse true and false, which pydantic would read as 1 and 0."""
    if isinstance(value, bool):
        raise invalid(f"is {brief(value)}, but must be a number.")
    return value


def _within_size_limits(value: float) -> float:
    if value and not 1 / _LARGEST_SIZE <= abs(value) <= _LARGEST_SIZE:
        raise invalid(f"is {value:g}, but its size must lie between 1e-100 and 1e100. Change the unit.")
    return value


def increasing(values: tuple[float, ...]) -> tuple[float, ...]:
    """Refuse values that are not in increasing order."""
    for before, after in pairwise(values):
        if after <= before:
            raise invalid(f"has {after:g} after {before:g}, but must be in increasing order, without repeats.")
    return values


NUMBER_CHECKS = (BeforeValidator(not_a_boolean), AfterValidator(_within_size_limits))
Number = Annotated[float, Field(allow_inf_nan=False), *NUMBER_CHECKS]
Positive = Annotated[float, Field(allow_inf_nan=False, gt=0), *NUMBER_CHECKS]
NonNegative = Annotated[float, Field(allow_inf_nan=False, ge=0), *NUMBER_CHECKS]
Share = Annotated[float, Field(allow_inf_nan=False, ge=0, le=1), *NUMBER_CHECKS]
Whole = Annotated[int, Field(ge=0, le=10**15), BeforeValidator(not_a_boolean)]
Count = Annotated[int, Field(ge=1, le=10**15), BeforeValidator(not_a_boolean)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Names = Annotated[tuple[Name, ...], Field(min_length=1)]
NonNegatives = Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=100_000)]


class Spec(BaseModel):
    """One table of a scenario file. It is frozen, takes only keyword arguments, and is validated when it is made."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    if not TYPE_CHECKING:

        def __init__(self, /, **data: Any) -> None:
            try:
                self.__pydantic_validator__.validate_python(data, self_instance=self)
            except ValidationError as error:
                raise in_plain_words(error) from None

        # Without this mark, pydantic would call the method for every table that it reads from a dict too.
        __init__.__pydantic_base_init__ = True

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Rewrite the other accepted forms of this table in the standard form."""
        return data

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        data = cls._normalise(dict(data))
        for key, value in data.items():
            if key not in cls.model_fields:
                hint = suggestion(key, cls.model_fields)
                raise invalid(f"is not a known key (its value is {brief(value)}). {hint}", str(key))
        return data

    def _require_one_of(self, *names: str) -> None:
        given = [f"{name} = {getattr(self, name)}" for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            raise invalid(f"needs exactly one of {', '.join(names)}, but has {' and '.join(given) or 'none'}.")

    def to_dict(self) -> dict[str, Any]:
        """The table as a file would hold it, without defaults. A user's own classes stay as objects."""
        return {
            name: _as_data(getattr(self, name))
            for name, default in _defaults_of(type(self)).items()
            if name == "kind" or not _is_default(getattr(self, name), default)
        }

    @classmethod
    def model_json_schema(cls, *arguments: Any, **keywords: Any) -> dict[str, Any]:
        """The JSON Schema of this table."""
        from pmsim.model.json_schema import complete_schema

        return complete_schema(super().model_json_schema(*arguments, **keywords))

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Pydantic's unchecked copy, without the values that were cached for the old fields."""
        copy = super().model_copy(update=update, deep=deep)
        for name in vars(copy).keys() - type(self).model_fields.keys():
            del copy.__dict__[name]
        return copy

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{**{name: getattr(self, name) for name in type(self).model_fields}, **changes})


class Kind(Spec):
    """A member of a family (intensities, effects, triggers or distributions). A file selects it by its `kind` key."""

    vectorised: ClassVar[bool] = False
    """Whether the methods accept NumPy arrays as well as floats, as the vectorised backend needs."""

    @classmethod
    def kinds(cls) -> dict[str, type[Self]]:
        """The built-in members of this family, by the name that files use."""
        found = {cls.model_fields["kind"].default: cls} if "kind" in cls.model_fields and cls.built_in() else {}
        for member in cls.__subclasses__():
            found |= member.kinds()
        return found

    @classmethod
    def _table_for(cls, value: Any) -> Mapping[str, Any] | None:
        """The table for a value that stands for a member of this family, such as a frozen SciPy distribution."""
        return None

    @classmethod
    def built_in(cls) -> bool:
        """Whether the class is pmsim's own, and not a user's."""
        return cls.__module__.startswith("pmsim.model.")

    @property
    def batchable(self) -> bool:
        """Whether the vectorised backend may call it.

        A user's subclass may have added code that accepts only floats, so it must declare `vectorised` itself.
        """
        return self.vectorised and (self.built_in() or "vectorised" in vars(type(self)))


def kind_name(member: Kind) -> str:
    """The `kind` that a file would give, or the class's name if it has none."""
    return str(getattr(member, "kind", type(member).__name__))


@lru_cache(1024)
def _defaults_of(table: type[Spec]) -> dict[str, Any]:
    return {name: field.get_default(call_default_factory=True) for name, field in table.model_fields.items()}


def _is_default(value: Any, default: Any) -> bool:
    """A formula is never the default, even if its value is: that value may change with a variable."""
    return (
        value == default
        and not isinstance(value, Written)
        and not (isinstance(value, Spec) and value.to_dict() != default.to_dict())
    )


def _as_data(value: Any) -> Any:
    if isinstance(value, Written):
        return value.as_data()
    if isinstance(value, Kind) and not value.built_in():
        return value
    if isinstance(value, Spec):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: _as_data(item) for key, item in value.items()}
    return [_as_data(item) for item in value] if isinstance(value, tuple) else value


@dataclass(frozen=True, eq=False)
class OneOf:
    """An annotation for a field that takes several forms. It chooses the form from the type of the value.

    A plain union would try every form and report the errors of each. This reports only those of the form that was
    meant.
    """

    family: type[Kind] | None = None
    """The family whose member is read from a table with a `kind`, or from the bare name of a kind."""
    table: type[Spec] | None = None
    """The class that is read from a table without a `kind`."""
    sequence: Any = None
    """The type that a list is read as."""
    single: Any = None
    """The type that anything else is read as."""
    words: tuple[str, ...] = ()
    """The strings that are accepted as they are, such as "cycle"."""
    described: ClassVar[dict[int, "OneOf"]] = {}
    """The fields that have left a placeholder in a JSON Schema, by the number in it."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self._read)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        """A placeholder, which `json_schema.py` fills in."""
        self.described[id(self)] = self
        return {PLACEHOLDER: id(self)}

    def _read(self, value: Any) -> Any:
        if isinstance(value, tuple(form for form in (self.family, self.table) if form)):
            return value
        if self.words and isinstance(value, str) and (value in self.words or not _may_be_formula(value, self.words)):
            if value not in self.words:
                words = " or ".join(f'"{word}"' for word in self.words)
                raise invalid(f"is {brief(value)}, but must be a number, without quotes or a unit, or {words}.")
            return value
        if self.family and not isinstance(value, float | int | Mapping):
            value = self.family._table_for(value) or value
        if self.sequence is not None and (isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0):
            return _adapter(self.sequence).validate_python(list(value))
        if isinstance(value, Mapping) and self.table and not (self.family and "kind" in value):
            return self.table.model_validate(value)
        if self.family and isinstance(value, Mapping):
            return self._read_kind(self.family, value)
        if self.single is not None:
            return _adapter(self.single).validate_python(value)
        if self.family and isinstance(value, str):
            return self._read_kind(self.family, {"kind": value})
        wanted = f"a table with a kind. {suggestion('', self.family.kinds())}" if self.family else "a table."
        raise invalid(f"is {brief(value)}, but must be {wanted}")

    @staticmethod
    def _read_kind(family: type[Kind], table: Mapping[str, Any]) -> Kind:
        kinds, name = family.kinds(), table.get("kind")
        if name is None:
            raise invalid(f"is missing. {suggestion('', kinds)}", "kind")
        if not isinstance(name, str) or name not in kinds:
            raise invalid(f"{brief(name)} is not a known {family.__name__.lower()}. {suggestion(name, kinds)}", "kind")
        return kinds[name].model_validate(table)


def _may_be_formula(text: str, words: tuple[str, ...]) -> bool:
    """Whether text that is none of `words` may be a formula, rather than one misspelt or a number with a unit."""
    with suppress(FormulaError):
        parse(text)
        return not suggestion(text, words).startswith("Did you mean")
    return False


_adapters: dict[Any, TypeAdapter[Any]] = {}


def _adapter(form: Any) -> TypeAdapter[Any]:
    if form not in _adapters:
        _adapters[form] = TypeAdapter(form)
    return _adapters[form]
