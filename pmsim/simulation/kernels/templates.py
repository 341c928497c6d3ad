"""Tables whose numbers vary during a run. Each is made again, with its kernel, from the values of its formulas."""

from collections.abc import Callable
from typing import Any, Final

from pydantic_core import PydanticCustomError

from pmsim.errors import InputError
from pmsim.model.failure.condition import Degradation, WienerDegradation
from pmsim.model.formulas.evaluation import with_constants
from pmsim.model.formulas.formula import Written, formula_of, varies
from pmsim.model.formulas.places import Place, replaced, varying_in
from pmsim.model.policy.triggers import Trigger
from pmsim.simulation.kernels.formulas import CompiledFormula, Node, Scope

_MOST_KEPT: Final = 1024
_INDEPENDENT_KEYS: Final = (Trigger, Degradation, WienerDegradation)
"""The tables that are valid whenever each of their numbers is, and so need not be checked again."""


class Template:
    """A table with formulas, such as an intensity or a trigger.

    `make` gives the kernel for a table of numbers. Without it, that table is its own kernel.
    """

    def __init__(self, table: Any, path: str, scope: Scope, make: Callable[[Any], Any] | None = None) -> None:
        self._table, self._path, self._make = table, path, make
        found = varying_in(table)
        self._paths = [place.path for place, _ in found if not place.is_function_of_age]
        self._formulas: Final = tuple(
            [
                CompiledFormula(formula, f"{path}.{place.path}", scope)
                for place, formula in found
                if not place.is_function_of_age
            ]
        )
        of_age = [formula for place, formula in found if place.is_function_of_age]
        self._names = sorted({name for formula in of_age for name in formula.names} - {"age"})
        """The variables that an intensity's formula of age reads. They are put into it as constants."""
        self._variables: Final[tuple[Node, ...]] = tuple([scope.node_for(name) for name in self._names])
        self._is_flat = isinstance(table, _INDEPENDENT_KEYS) and not any(
            "." in place.path or formula.limits.whole for place, formula in found
        )
        self._kernels: dict[tuple[float, ...], Any] = {}

    def kernel(self) -> Any:
        """The kernel for the values that the formulas have now."""
        return self.kernel_for(self.values())

    def values(self) -> tuple[float, ...]:
        values = [formula.value() for formula in self._formulas]
        for variable in self._variables:
            values.append(variable.value())
        return tuple(values)

    def kernel_for(self, values: tuple[float, ...]) -> Any:
        kernel = self._kernels.get(values)
        if kernel is None:
            if len(self._kernels) == _MOST_KEPT:
                self._kernels.clear()
            table = self._table_with(values)
            kernel = self._kernels[values] = table if self._make is None else self._make(table)
        return kernel

    def _table_with(self, values: tuple[float, ...]) -> Any:
        numbers = dict(zip(self._paths, values, strict=False))
        if self._is_flat:
            return self._table.model_copy(update=numbers)
        constants = dict(zip(self._names, values[len(self._paths) :], strict=True))

        def fill_in(place: Place, formula: Written) -> Any:
            if not varies(formula):
                return formula
            if place.is_function_of_age:
                return formula_of(formula.source, with_constants(formula.term, constants), formula.limits)
            return numbers[place.path]

        try:
            return replaced(self._table, fill_in)
        except PydanticCustomError as error:
            context = error.context or {}
            given = ", ".join([f"{name} = {value:.6g}" for name, value in (numbers | constants).items()])
            key = f"{self._path}.{context['key']}".removesuffix(".")
            problem = str(context["message"]).removesuffix(" Change the unit.")
            raise InputError(
                f"{key}: {problem} Its formulas gave {given}. If lives keep shrinking, they may add up to less than the"
                " horizon: replace the unit after some failures."
                if "1e-100" in problem
                else f"{key}: {problem} Its formulas gave {given}."
            ) from None
