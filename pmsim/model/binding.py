"""Binding a scenario's formulas: putting its constants in, and checking that each reads only what it may."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from typing import Any

from pmsim.errors import suggestion
from pmsim.model.asset import AssetModel
from pmsim.model.formulas.evaluation import evaluate
from pmsim.model.formulas.formula import Written, formula_of, out_of_limits, read, sentence, term_of
from pmsim.model.formulas.places import Place, formulas_in, replaced, varying_in
from pmsim.model.formulas.syntax import (
    MODE_FUNCTIONS,
    RANGE_FUNCTIONS,
    SPECIAL_FUNCTIONS,
    FormulaError,
    Term,
    names_in,
    number,
    terms_in,
)
from pmsim.model.policy.triggers import Nth
from pmsim.model.spec import Kind, invalid
from pmsim.model.variables import BUILT_IN_NAMES, MODE_NAMES, UNIT_NAMES, WEAR_NAMES, RandomVariable

_ONLY_CONSTANTS = ("prior", "residual", "memory", "points", "capacity_left")
_TASKS = ("inspection", "maintenance", "replacement")
_LIFETIMES = ("replication", "unit", "job")


@dataclass(frozen=True)
class Scope:
    """The variables of a scenario, or of one equipment together with the scenario's."""

    constants: Mapping[str, float | tuple[float, ...]]
    varying: Mapping[str, str]
    """By name, the `per` of each random variable. State that jobs set lasts as long as a unit, and so has "unit"."""


NO_VARIABLES = Scope({}, {})


def scope_of(
    variables: Mapping[str, Any], assigned: Collection[str], outer: Scope = NO_VARIABLES, prefix: str = ""
) -> Scope:
    """Work out the constants among `variables`, which are those that are not random and that no job has `assigned`."""
    for name in variables.keys() & outer.varying.keys():
        raise invalid(
            "would hide the scenario's variable of that name, which varies. Rename one.", f"{prefix}variables.{name}"
        )
    varying = dict(outer.varying)
    varying |= {name: "unit" for name in variables if name in assigned}
    varying |= {name: each.per for name, each in variables.items() if isinstance(each, RandomVariable)}
    constants = {name: value for name, value in outer.constants.items() if name not in variables}
    for name in in_order_of_need(variables, prefix):
        if name in assigned and isinstance(variables[name], tuple):
            raise invalid(
                "is a list, which no job can set. Use a variable for each entry.", f"{prefix}variables.{name}"
            )
        if name not in varying:
            value = bound(
                variables[name], Scope(constants, varying), Place(f"{prefix}variables.{name}", ("variables",))
            )
            constants[name] = tuple(map(float, value)) if isinstance(value, tuple) else float(value)
    return Scope(constants, varying)


def in_order_of_need(variables: Mapping[str, Any], prefix: str = "") -> list[str]:
    """The names of the variables, each after those that its own formulas read."""
    needs = {
        name: sorted({other for _, each in formulas_in(value) for other in written_names(each)} & variables.keys())
        for name, value in variables.items()
    }
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1]
        message = f"is defined in a circle: {' needs '.join(circle[::-1])}. Give one of them a number."
        raise invalid(message, f"{prefix}variables.{circle[0]}") from None


def written_names(formula: Written) -> frozenset[str]:
    """The names that a formula reads as it was written, its constants included."""
    return names_in(term_of(formula.source))


def bound_fields(scenario: AssetModel, equipment: Sequence[AssetModel]) -> dict[str, Any]:
    """The fields of a scenario that has this equipment, with every formula bound."""
    assigned = assigned_by(scenario).union(*(assigned_by(each) - each.variables.keys() for each in equipment))
    scope = scope_of(scenario.variables, assigned)
    fields = {name: getattr(scenario, name) for name in type(scenario).model_fields}
    fields |= {name: bound(value, scope, Place(name, (name,))) for name, value in fields.items() if name != "equipment"}
    if not equipment:
        _check_asset(scenario.model_construct(**fields), scope, "")
    fields["equipment"] = tuple(_bound_equipment(each, scope) for each in equipment)
    return fields


def _bound_equipment(equipment: AssetModel, outer: Scope) -> AssetModel:
    path = f"equipment.{getattr(equipment, 'name')}"  # noqa: B009
    scope = scope_of(equipment.variables, assigned_by(equipment), outer, f"{path}.")
    result: AssetModel = bound(equipment, scope, Place(path))
    _check_asset(result, scope, f"{path}.")
    return result


def assigned_by(asset: AssetModel) -> set[str]:
    """The names that the asset's own jobs `set`."""
    jobs = [job for mode in asset.modes for job in (mode.repair, mode.major) if job] if asset.failure else []
    return {name for job in (*jobs, *asset.inspection, *asset.maintenance, *asset.replacements) for name in job.set}


def _check_asset(asset: AssetModel, scope: Scope, prefix: str) -> None:
    """Refuse a `set` of something that cannot be set, and formulas that have no meaning beside other keys."""
    for path, job in asset.jobs().items():
        for name in job.set.keys() - set(WEAR_NAMES):
            if scope.varying.get(name) in (None, "job"):
                raise invalid(_why_not_settable(name, scope), f"{prefix}{path}.set.{name}")
    for path, mode in asset.modes_by_path().items():
        if mode.prior and varying_in(mode.intensity):
            raise invalid(
                "cannot stand beside an intensity that reads a varying variable. Make each parameter a variable with"
                " per = 'replication'.",
                f"{prefix}{path}.prior",
            )
    for place, formula in varying_in(asset):
        if "level" in formula.names and not any(mode.degradation for mode in asset.modes):
            raise invalid(f"{formula.text} reads 'level', but no failure mode has degradation.", prefix + place.path)
        if issubclass(place.owner, Kind) and not place.owner.built_in():
            raise invalid(f"{formula.text} varies, but a class of your own takes only constants.", prefix + place.path)


def _why_not_settable(name: str, scope: Scope) -> str:
    if name in BUILT_IN_NAMES:
        return f"cannot be set. Of the built-in names, a job may set only {', '.join(WEAR_NAMES)}."
    if name in scope.varying:
        return "is drawn anew for each job, so setting it would change nothing. Set another variable."
    hint = suggestion(name, [*WEAR_NAMES, *scope.constants, *scope.varying])
    return f"is not a variable. Give it a starting value under [variables]. {hint}"


def bound(value: Any, scope: Scope, place: Place) -> Any:
    """A table or a value with every formula in it bound. `place.keys` count from the scenario or the equipment."""

    def bind(inner: Place, formula: Written) -> Written:
        try:
            return _bound_formula(formula, scope, inner)
        except FormulaError as error:
            raise invalid(sentence(formula.text, error), inner.path) from None

    return replaced(value, bind, place)


def _bound_formula(formula: Written, scope: Scope, place: Place) -> Written:
    allowed = _names_allowed(place, scope)

    def is_known(name: str) -> bool:
        return name in allowed or name in scope.constants

    is_expected, written = place.keys[0] == "expected", term_of(formula.source, is_known)
    for name in sorted(name for name in names_in(written) if not is_known(name)):
        raise FormulaError(_not_allowed(name, formula, scope, allowed))
    _check_lists(written, scope, is_list_allowed=False)
    for term in () if is_expected else terms_in(written):
        if term.operation in SPECIAL_FUNCTIONS or term.operation in RANGE_FUNCTIONS:
            raise FormulaError(f"calls {term.operation}, which only a formula under [expected] may")
    formula = read(formula.source, formula.limits, scope.constants, is_known)
    if formula.names or is_expected:
        return formula
    formula = formula_of(formula.source, number(evaluate(formula.term, {})), formula.limits)
    if not formula.limits.allow(value := float(formula)):  # type: ignore[arg-type]
        used = {name: each for name in sorted(names_in(written)) if isinstance(each := scope.constants[name], float)}
        raise invalid(sentence(formula.text, out_of_limits(value, formula.limits), used), place.path)
    return formula


def _not_allowed(name: str, formula: Written, scope: Scope, allowed: Collection[str]) -> str:
    known = [*scope.constants, *allowed]
    choice = f"Here a formula may use {', '.join(known)}" if known else "Here a formula may use only constants"
    if isinstance(formula.source, tuple) and name == "n":
        return "is a list, which stands for list[n], but there is no job's number n here. Give one number"
    if name in BUILT_IN_NAMES or name in scope.varying:
        choice += ". An intensity that is a formula of age has kind = 'formula'" * (
            name == "age" and "n" not in allowed
        )
        return f"reads '{name}', which has no one value here. {choice}"
    by_case = [each for each in known if each.lower() == name.lower()]
    hint = f"Did you mean '{by_case[0]}'?" if by_case else suggestion(name, known)
    hint = (
        hint
        if hint.startswith("Did") and (by_case or get_close_matches(name, known, 1, 0.7))
        else "Add it under [variables]."
    )
    return f"reads '{name}', which is not a known name. {hint} {choice}"


def _check_lists(term: Term, scope: Scope, *, is_list_allowed: bool) -> None:
    """Refuse a list that is used as a number, and an index on anything but a list."""
    if term.operation == "name" and isinstance(scope.constants.get(term.value), tuple) and not is_list_allowed:
        raise FormulaError(f"uses the list '{term.value}' as a number. Read one entry, as in {term.value}[n]")
    if term.operation == "name" and term.value in MODE_FUNCTIONS and not is_list_allowed:
        raise FormulaError(f"uses the function {term.value} as a number. Write {term.value}(age)")
    name = term.arguments[0].value if term.operation == "index" else None
    if name and not isinstance(scope.constants.get(name), tuple):
        raise FormulaError(f"reads an entry of '{name}', which is not a list. Remove the square brackets")
    for place, argument in enumerate(term.arguments):
        takes_list = term.operation == "python" or (term.operation == "index" and place == 0)
        _check_lists(argument, scope, is_list_allowed=takes_list)


def _names_allowed(place: Place, scope: Scope) -> tuple[str, ...]:
    """The names, besides the constants, that a formula at this place may read."""
    (table, *keys), variables = place.keys, tuple(scope.varying)
    if table == "variables":
        name = place.path.rpartition("variables.")[2].partition(".")[0]
        is_fixed = not keys or any(key in _ONLY_CONSTANTS for key in keys)
        return () if is_fixed else _names_of_random_variable(scope.varying[name], scope)
    if table in ("group", "system"):
        return ("up",) if keys == ["pace"] else ()
    if table == "expected":
        return tuple(MODE_FUNCTIONS)
    if table not in ("failure", *_TASKS) or any(key in _ONLY_CONSTANTS for key in keys) or issubclass(place.owner, Nth):
        return ()
    if keys[0] in ("intensity", "degradation"):
        return (*variables, "age") if place.is_function_of_age else variables
    if keys[0] in ("when", "late", "opportunity_age"):
        return (*variables, "n")
    return (*variables, *(() if keys[0] == "defect" else ("n",)), *UNIT_NAMES, *MODE_NAMES)


def _names_of_random_variable(per: str, scope: Scope) -> tuple[str, ...]:
    """A distribution may depend on the variables that last at least as long as its draw does."""
    lasting = _LIFETIMES[: _LIFETIMES.index(per) + 1]
    variables = tuple(name for name, other in scope.varying.items() if other in lasting)
    return (*variables, *UNIT_NAMES, *MODE_NAMES) if per == "job" else variables
