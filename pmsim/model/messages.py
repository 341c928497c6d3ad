"""Pydantic's validation errors, reworded to name the key as the user wrote it, the value and the remedy."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from pmsim.errors import brief, suggestion

_REQUIREMENTS = {
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "finite_number": "a finite number",
    "float_type": "a number",
    "float_parsing": "a number, with a decimal point and without quotes or a unit",
    "int_type": "a whole number",
    "int_parsing": "a whole number, without quotes or a unit",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "string_type": "text in quotes",
    "string_too_short": "at least one character long",
    "string_too_long": "at most {max_length} characters long",
    "tuple_type": "a list in square brackets",
    "too_short": "a list of at least {min_length}",
    "too_long": "a list of at most {max_length}",
    "model_type": "a single table",
    "dict_type": "a table",
}
_MOST = 10


def explain(error: ValidationError, data: Mapping[str, Any]) -> str:
    """One line for each validation error in `data`, up to ten."""
    found = problems(error, data)
    lines = [f"{path or 'scenario'}: {message}" for path, message in found[:_MOST]]
    return "\n".join(lines + ([f"... and {len(found) - _MOST} more."] if len(found) > _MOST else []))


def problems(error: ValidationError, data: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The path within `data`, and the message, of each validation error."""
    return [(_path(detail, data), _message(detail)) for detail in _details(error)]


def in_plain_words(error: ValidationError) -> ValidationError:
    """The same errors, with the messages that a file would get in place of pydantic's."""
    details: list[InitErrorDetails] = []
    for detail in _details(error):
        key = detail.get("ctx", {}).get("key")
        plain = PydanticCustomError(detail["type"], "{message}", {"message": _message(detail)})
        details.append({"type": plain, "loc": detail["loc"] + ((key,) if key else ()), "input": detail["input"]})
    return ValidationError.from_exception_data(error.title, details, hide_input=True)


def _details(error: ValidationError) -> list[ErrorDetails]:
    # A list is also reported as too short when its only entry is at fault.
    return [each for each in error.errors() if not (each["type"] == "too_short" and each["input"])]


def _path(detail: ErrorDetails, data: Any) -> str:
    words = []
    for step in detail["loc"]:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list | tuple) else data
            name = data.get("name") if isinstance(data, Mapping) else None
            words.append(name if isinstance(name, str) and name else str(step))
        else:
            data = data.get(step) if isinstance(data, Mapping) else None
            words.append("" if step == "drawn_from" else step)
    return ".".join(filter(None, [*words, detail.get("ctx", {}).get("key")]))


def _message(detail: ErrorDetails) -> str:
    error_type, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if error_type == "scenario" or "message" in context:
        return detail["msg"]
    if error_type == "missing":
        return "is required. Add it."
    if error_type == "literal_error" and detail["loc"] == ("format",):
        return f"is {brief(value)}, but this version of pmsim reads format {context['expected']}. Upgrade pmsim."
    if error_type == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{brief(value)} is not a known choice. {suggestion(value, choices)}"
    if error_type in _REQUIREMENTS:
        return f"is {brief(value)}, but must be {_REQUIREMENTS[error_type].format(**context)}."
    return f"is {brief(value)}. {detail['msg']}."
