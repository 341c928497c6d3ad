"""What each variable is used for, which tells a study whether it is a setting of the policy or an input."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from pmsim.model.binding import written_names
from pmsim.model.distributions import Uniform
from pmsim.model.formulas.formula import Written, term_of
from pmsim.model.formulas.places import Place, formulas_in
from pmsim.model.formulas.syntax import Term, names_in, terms_in
from pmsim.model.scenario import Scenario, sections_of
from pmsim.model.variables import RandomVariable

_COUNTS = {"n", "failures", "up"}
_OF_WHOLE_NUMBERS = {"==", "!=", "<", "<=", ">", ">=", "%", "//"}
_NOT_POLICY = {"intensity", "degradation", "defect", "prior", "run"}


class Use(NamedTuple):
    """A formula that reads a variable, directly or through other variables."""

    place: Place
    is_alone: bool
    """Whether the formula is the variable's name and no more."""
    is_count: bool
    """Whether it takes the variable for a whole number."""
    is_through_draw: bool
    """Whether the variable is a parameter of a random variable that the formula reads, or a probability in it."""

    @property
    def is_policy(self) -> bool:
        """Whether the formula is a task's trigger or condition, or says when a crew is called and how long it stays."""
        keys = self.place.keys
        is_charter = "call_out" in keys and keys[-1] in ("after", "stay", "at_latest")
        return not self.is_through_draw and (is_charter or bool({"when", "only_if"}.intersection(keys)))


def variables_by_path(scenario: Scenario) -> dict[str, Any]:
    """The scenario's own variables, and those of each equipment."""
    tables = {"": scenario.variables} | {f"equipment.{each.name}.": each.variables for each in scenario.equipment}
    return {f"{prefix}variables.{name}": value for prefix, table in tables.items() for name, value in table.items()}


def uses_of_variables(scenario: Scenario) -> dict[str, list[Use]]:
    """By a variable's path, the formulas outside `[variables]` that read it."""
    variables, uses = variables_by_path(scenario), defaultdict(list)
    coins = {path.rpartition(".")[2] for path, variable in variables.items() if is_coin(variable)}
    prefixes = sorted(sections_of(scenario), key=len, reverse=True)

    def follow(formula: Written, prefix: str, use: Use, seen: set[str]) -> None:
        term = term_of(formula.source)
        counts = set(_counts_in(term)) | ({term.value} if term.operation == "name" and use.is_count else set())
        for name in sorted(names_in(term)):
            own = prefix if f"{prefix}variables.{name}" in variables else ""
            if (path := f"{own}variables.{name}") in variables and path not in seen:
                reading = use._replace(is_alone=use.is_alone and term.operation == "name", is_count=name in counts)
                if name in _chances_in(term, coins):
                    reading = reading._replace(is_through_draw=True)
                uses[path].append(reading)
                is_drawn = reading.is_through_draw or isinstance(variables[path], RandomVariable)
                seen.add(path)
                for _, inner in formulas_in(variables[path]):
                    follow(inner, own, reading._replace(is_through_draw=is_drawn), seen)

    for place, formula in formulas_in(scenario):
        if "variables" not in place.keys:
            prefix = next((each for each in prefixes if place.path.startswith(each)), "")
            follow(formula, prefix, Use(place, True, formula.limits.whole, False), set())
    return dict(uses)


def unread_variables(scenario: Scenario) -> list[str]:
    """The paths of the variables that no formula reads."""
    read = {name for _, formula in formulas_in(scenario) for name in written_names(formula)}
    return [path for path in variables_by_path(scenario) if path.rpartition(".")[2] not in read]


def is_coin(variable: object) -> bool:
    """Whether a variable is uniform from 0 to 1, and so serves only to give a formula a probability."""
    return isinstance(variable, RandomVariable) and variable.drawn_from == Uniform(low=0, high=1)


def _chances_in(formula: Term, coins: set[str]) -> set[str]:
    """The names that are compared with a uniform number, and so are probabilities."""
    tests = (names_in(term) for term in terms_in(formula) if term.operation in ("<", "<=", ">", ">="))
    return {name for names in tests if names & coins for name in names}


def _counts_in(formula: Term) -> Iterator[str]:
    """The names that are an index, the end of a sum, or compared with a count such as `n`."""
    for term in terms_in(formula):
        sides = term.arguments[1:] if term.operation in ("index", "sum") else ()
        if term.operation in _OF_WHOLE_NUMBERS and any(map(_is_count, term.arguments)):
            sides = term.arguments
        for side in sides:
            parts = side.arguments if side.operation in ("+", "-") else (side,)
            yield from (part.value for part in parts if part.operation == "name")


def _is_count(term: Term) -> bool:
    if term.operation in ("+", "-"):
        return all(each.operation == "number" or _is_count(each) for each in term.arguments)
    return term.operation == "name" and term.value in _COUNTS


def is_given_outright(value: Any) -> bool:
    """Whether a value has no formula that reads a name, so that changing it cuts no link with a variable."""
    return not any(names_in(term_of(formula.source)) for _, formula in formulas_in(value))


def policy_constants(scenario: Scenario) -> dict[str, list[Use]]:
    """By path, the constants that are settings of the policy, each with the triggers and conditions that read it.

    A constant that is also a price, a time or a part of the failure model is no setting. So one that other formulas
    read as well counts only if it is a trigger's key all by itself, as in `interval = "T"`.
    """
    variables, found = variables_by_path(scenario), {}
    assigned = {name for job in scenario.jobs().values() for name in job.set}
    for path, uses in uses_of_variables(scenario).items():
        value, policy = variables[path], [use for use in uses if use.is_policy]
        if isinstance(value, RandomVariable) or path.rpartition(".")[2] in assigned or not is_given_outright(value):
            continue
        others = [use for use in uses if not use.is_policy and use.place.keys[0] != "expected"]
        is_input = any(
            use.is_alone or use.is_through_draw or _NOT_POLICY.intersection(use.place.keys) for use in others
        )
        if policy and (not others or (not is_input and any(use.is_alone for use in policy))):
            found[path] = policy
    return found
