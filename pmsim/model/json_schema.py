"""The JSON Schema of scenario files.

Pydantic describes each table. It cannot see into a `OneOf` field, so that field leaves a placeholder, which is replaced
here by a list of the forms that the field accepts.
"""

from typing import Any

from pydantic import TypeAdapter

from pmsim.model.spec import PLACEHOLDER, OneOf, Spec


def complete_schema(schema: dict[str, Any]) -> dict[str, Any]:
    """Pydantic's schema of a table, with its placeholders filled in, and every table within it under `$defs`."""
    definitions: dict[str, Any] = {}
    schema = _gathered(schema, definitions)
    return {"$defs": dict(sorted(definitions.items()))} | schema if definitions else schema


def _describe(form: Any, definitions: dict[str, Any]) -> dict[str, Any]:
    return _gathered(TypeAdapter(form).json_schema(), definitions)


def _gathered(schema: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    """The schema with its placeholders filled in. The tables that it refers to are moved to `definitions`."""
    new = {name: table for name, table in schema.pop("$defs", {}).items() if name not in definitions}
    # A table may contain itself, as a sum of intensities does. Entering it first ends that recursion.
    definitions |= new
    for name, table in new.items():
        definitions[name] = _filled_in(table, definitions)
    filled: dict[str, Any] = _filled_in(schema, definitions)
    return filled


def _filled_in(schema: Any, definitions: dict[str, Any]) -> Any:
    if isinstance(schema, list):
        return [_filled_in(item, definitions) for item in schema]
    if not isinstance(schema, dict):
        return schema
    rest = {key: _filled_in(value, definitions) for key, value in schema.items() if key != PLACEHOLDER}
    if "anyOf" in rest:
        rest["anyOf"] = [form for each in rest["anyOf"] for form in each.get("anyOf", [each])]
    if PLACEHOLDER in schema:
        return {"anyOf": _forms(OneOf.described[schema[PLACEHOLDER]], definitions)} | rest
    return rest


def _forms(field: OneOf, definitions: dict[str, Any]) -> list[dict[str, Any]]:
    kinds = field.family.kinds() if field.family else {}
    forms = [_describe(form, definitions) for form in (field.single, field.sequence) if form is not None]
    forms += [_reference(field.table, definitions)] if field.table else []
    forms += [{"allOf": [_reference(kind, definitions)], "required": ["kind"]} for kind in kinds.values()]
    words = [name for name, kind in kinds.items() if not any(key.is_required() for key in kind.model_fields.values())]
    words += field.words
    return [*forms, {"enum": words}] if words else forms


def _reference(table: type[Spec], definitions: dict[str, Any]) -> dict[str, Any]:
    if table.__name__ not in definitions:
        # Pydantic puts a table under `$defs` only if something else holds it.
        _describe(list[table], definitions)  # type: ignore[valid-type]
    return {"$ref": f"#/$defs/{table.__name__}"}
