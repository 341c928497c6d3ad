"""The types of the keys that take a formula as well as a number."""

from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any

from pydantic import AfterValidator, Field
from pydantic_core import core_schema

from pmsim.errors import brief
from pmsim.model.formulas.evaluation import evaluate
from pmsim.model.formulas.formula import Limits, Source, Written, out_of_limits, read, sentence, varies
from pmsim.model.formulas.syntax import RANGE_FUNCTIONS, FormulaError, terms_in
from pmsim.model.spec import NUMBER_CHECKS, increasing, invalid

_MOST_ENTRIES = 10_000


@dataclass(frozen=True)
class OrFormula(Limits):
    """An annotation for a number within these limits, or for a formula whose value must stay within them."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        bounds: dict[str, Any] = {key: getattr(self, key) for key in ("gt", "ge", "lt", "le")}
        if self.whole:
            plain: Any = Annotated[int, Field(**bounds), NUMBER_CHECKS[0]]
        else:
            plain = Annotated[float, Field(allow_inf_nan=False, **bounds), *NUMBER_CHECKS]
        return core_schema.no_info_wrap_validator_function(self._read, handler.generate_schema(plain))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        entries = {"type": "array", "items": {"type": ["number", "string"]}, "minItems": 1}
        return {"anyOf": [handler(schema), {"type": "string", "description": "A formula."}, entries]}

    def _read(self, value: Any, as_number: Any) -> Any:
        if type(value) is float or type(value) is int:
            return as_number(value)
        if hasattr(value, "rvs"):
            raise invalid(
                "is a distribution of SciPy's. Freeze it by calling it, as in stats.expon(scale=2). Only a life, a"
                " time or a cost takes one. For a variable, write pmsim.RandomVariable(per='job', drawn_from=...)."
            )
        if not isinstance(value, Written):
            source = _source_of(value)
            if source is None:
                return as_number(value)
            value = read_formula(source, self)
        return self._checked(value, as_number)

    def _checked(self, formula: Written, as_number: Any) -> Any:
        if formula.limits != self:
            formula = read_formula(formula.source, self) if varies(formula) else formula
        if varies(formula):
            return formula
        if not self.allow(float(formula)):  # type: ignore[arg-type]
            raise invalid(sentence(formula.text, out_of_limits(float(formula), self)))  # type: ignore[arg-type]
        as_number(float(formula))  # type: ignore[arg-type]
        return formula


def read_formula(source: Source, limits: Limits) -> Written:
    """Parse a formula whose constants are not known yet, and refuse it if it is wrong whatever they are."""
    try:
        formula = read(source, limits, {})
        if not formula.names and not any(term.operation in RANGE_FUNCTIONS for term in terms_in(formula.term)):
            evaluate(formula.term, {})
    except FormulaError as error:
        raise invalid(sentence("the function" if callable(source) else brief(source, 80), error)) from None
    return formula


def _source_of(value: Any) -> Source | None:
    """The value as the source of a formula, or `None` if it is meant as a plain number."""
    if isinstance(value, str):
        try:
            float(value)
        except ValueError:
            return value
        return None
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1:
        entries = tuple(
            float(each) if isinstance(each, Real) and not isinstance(each, bool) else each for each in value
        )
        if not 0 < len(entries) <= _MOST_ENTRIES or not all(isinstance(each, float | str) for each in entries):
            raise invalid(f"is {brief(value)}, but a list must have from 1 to {_MOST_ENTRIES:,} numbers.")
        return entries
    return value if callable(value) and not isinstance(value, type) else None


AnyNumber = Annotated[float, OrFormula()]
AnyPositive = Annotated[float, OrFormula(gt=0)]
AnyNonNegative = Annotated[float, OrFormula(ge=0)]
AnyShare = Annotated[float, OrFormula(ge=0, le=1)]
AnyWhole = Annotated[int, OrFormula(ge=0, le=10**15, whole=True)]
AnyCount = Annotated[int, OrFormula(ge=1, le=10**15, whole=True)]
AnyNonNegatives = Annotated[tuple[AnyNonNegative, ...], Field(min_length=1, max_length=100_000)]
AnyTimes = Annotated[AnyNonNegatives, AfterValidator(increasing)]
