"""Reading and setting a scenario's values by dotted paths, such as `maintenance.overhaul.when.interval`.

An entry of a list is addressed by its `name`, or by its position counted from 0. Setting a table under a new name adds
it to the list.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from pmsim.errors import InputError, brief, suggestion
from pmsim.model.costs import Cost
from pmsim.model.formulas.formula import Written
from pmsim.model.spec import Spec

_DEFAULT_NAMES = {
    "maintenance": "pm",
    "failure": "failure",
    "shock": "shock",
    "inspection": "inspection",
    "replacement": "replacement",
}
_LISTS = ("inspection", "maintenance", "equipment", "group", "shock", "crew", "part")
"""A single table under one of these keys stands for a list of one."""
_MOST_STEPS = 250
_EXCLUSIVE_KEYS: dict[str, list[tuple[str, ...]]] = {
    "power_law": [("scale", "rate", "coefficient")],
    "exponential": [("rate", "mean", "mtbf")],
    "lognormal": [("sigma", "sd"), ("mean", "median")],
    "gamma": [("rate", "scale", "mean")],
    "weibull": [("scale", "mean")],
}
"""By kind, the groups of keys of which only one may be given. Setting one removes the others."""


def assign(data: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a scenario's tables with a new value at each path; `None` removes what is there."""
    tables = dict(data)
    for path, value in values.items():
        if path.count(".") >= _MOST_STEPS:
            raise InputError(f"{brief(path, 30)}: has over {_MOST_STEPS} dotted parts, which no path has. Shorten it.")
        tables = _assigned(tables, "", path, value, path)
    return tables


def _assigned(node: Any, parent: str, rest: str, value: Any, path: str) -> Any:
    """A copy of `node`, which stands under the key `parent`, with `value` at `rest`, the remainder of `path`."""
    if isinstance(node, list | tuple):
        if isinstance(value, Mapping) and value.get("name") == rest and rest not in _names(node, parent):
            return [*node, value]
        index, rest = _entry(node, parent, rest, path)
        entry = _assigned(node[index], "", rest, value, path) if rest else value
        return [*node[:index], *([] if entry is None else [entry]), *node[index + 1 :]]
    if isinstance(node, Spec) and not node.to_dict().get("kind"):
        # A user's own class has no kind to be read back by, so it must stay an object.
        fields = {name: getattr(node, name) for name in type(node).model_fields}
        try:
            return type(node)(**_assigned(fields, parent, rest, value, path))
        except ValueError as error:
            raise InputError(f"{path}: cannot be {brief(value)}. {error}") from None
    table = _as_table(node, parent, rest, path)
    key, rest = _key(table, parent, rest)
    if rest:
        inner = table.get(key)
        if key in _LISTS and not isinstance(inner, list | tuple):
            inner = [] if inner is None else [inner]
        table[key] = _assigned(inner, key, rest, value, path)
    elif value is None:
        table.pop(key, None)
    else:
        for exclusive in _EXCLUSIVE_KEYS.get(str(table.get("kind")), []):
            if key in exclusive:
                table = {name: item for name, item in table.items() if name not in exclusive}
        table[key] = value
    return table


def _as_table(node: Any, parent: str, rest: str, path: str) -> dict[str, Any]:
    """A value as a table, with its short forms expanded: a bare cost, or the bare name of a kind."""
    if isinstance(node, Spec):
        node = node.to_dict()
    is_term = parent == "cost" and rest.startswith(("fixed", "per_"))
    if is_term and node is not None and (not isinstance(node, Mapping) or "kind" in node):
        return {"fixed": node}
    if isinstance(node, str) and parent in ("effect", "when", "intensity"):
        return {"kind": node}
    if node is not None and not isinstance(node, Mapping):
        raise InputError(f"{path}: {parent} is {brief(node)}, which has no key '{rest}'. Set {parent} itself.")
    return dict(node or {})


def _key(table: Mapping[str, Any], parent: str, rest: str) -> tuple[str, str]:
    """The next key of a path, and what follows it."""
    name = table.get("name")
    if parent == "failure" and isinstance(name, str) and rest.split(".")[0] not in table:
        rest = rest.removeprefix(name + ".")
    for key in table:
        if "." in key and (rest + ".").startswith(key + "."):
            return key, rest[len(key) + 1 :]
    key, _, rest = rest.partition(".")
    return key, rest


def _names(entries: Sequence[Any], parent: str) -> list[Any]:
    default = _DEFAULT_NAMES.get(parent)
    return [e.get("name", default) if isinstance(e, Mapping) else getattr(e, "name", None) for e in entries]


def _entry(entries: Sequence[Any], parent: str, rest: str, path: str) -> tuple[int, str]:
    """Which entry of a list a path goes on to, and what follows it. Names may contain dots."""
    labels = [(str(name), index) for index, name in enumerate(_names(entries, parent)) if name is not None]
    dotted = rest + "."
    matches = [(label, index) for label, index in labels if dotted.startswith(label + ".")]
    if matches:
        label, index = max(matches, key=lambda pair: len(pair[0]))
        return index, rest[len(label) + 1 :]
    word, _, following = rest.partition(".")
    if word in map(str, range(len(entries))):
        return int(word), following
    if parent == "failure" and len(entries) == 1:
        return 0, rest
    hint = suggestion(word, [label for label, _ in labels] or map(str, range(min(len(entries), 10))))
    raise InputError(f"{path}: {parent} has no entry '{word}'. {hint}")


def _fields_of(table: Spec) -> dict[str, Any]:
    """A table's values by the keys of a file, in which a random variable has the keys of its distribution too."""
    fields = {field.alias or name: getattr(table, name) for name, field in type(table).model_fields.items()}
    return fields | _fields_of(fields["drawn_from"]) if "drawn_from" in fields else fields


def look_up(scenario: Spec, path: str) -> Any:
    """The value at `path`."""
    node: Any = scenario
    parent, rest = "", path
    while rest:
        if isinstance(node, Written) and isinstance(node.source, tuple):
            node = node.source
        if isinstance(node, tuple):
            index, rest = _entry(node, parent, rest, path)
            node, parent = node[index], ""
            continue
        if parent == "cost" and rest.startswith(("fixed", "per_")) and not hasattr(node, "fixed"):
            node = Cost(fixed=node)
        table = _fields_of(node) if isinstance(node, Spec) else node
        if not isinstance(table, Mapping):
            raise InputError(
                f"{path}: {parent} is {'not set' if node is None else brief(node)}, so it has no '{rest}'."
            )
        table = {**table.get("parameters", {}), **table}
        parent, rest = _key(table, parent, rest)
        if parent not in table:
            raise InputError(f"{path}: '{parent}' is not a known key. {suggestion(parent, table)}")
        node = table[parent]
    return node
