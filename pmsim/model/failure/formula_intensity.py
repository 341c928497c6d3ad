"""An intensity that the user writes as a formula of age."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from pmsim.errors import InputError
from pmsim.model.failure.intensities import Intensity
from pmsim.model.formulas import calculus
from pmsim.model.formulas.evaluation import evaluate
from pmsim.model.formulas.fields import AnyNonNegative
from pmsim.model.formulas.formula import Written, out_of_limits, sentence
from pmsim.model.formulas.syntax import FormulaError, Term, names_in, number, terms_in
from pmsim.model.numerics.elementwise import Real, plain
from pmsim.model.spec import invalid

YOUNGEST = 1e-150
"""The age that stands for 0, at which a formula such as 1 / sqrt(age) has no value."""
SLOPE_STEP = 1e-5
"""The share of the age, to either side, over which the slope of a cumulative intensity is taken."""
_AGE = Term("name", (), "age")


class FormulaIntensity(Intensity):
    """An intensity that is a formula of `age`. Give its `rate`, its `cumulative`, or both."""

    model_config = ConfigDict(populate_by_name=True)
    takes_age: ClassVar[bool] = True
    """Its formulas are functions of `age`."""
    kind: Literal["formula"] = "formula"
    rate: AnyNonNegative | None = None
    """The intensity λ₀(age). Without it, the slope of `cumulative` is taken."""
    integral: AnyNonNegative | None = Field(None, alias="cumulative")
    """The cumulative intensity Λ(age), whose key is `cumulative`. Without it, `rate` is integrated numerically."""

    @classmethod
    def _normalise(cls, data: dict[str, Any]) -> dict[str, Any]:
        return {"integral" if key == "cumulative" else key: value for key, value in data.items()}

    def to_dict(self) -> dict[str, Any]:
        return {"cumulative" if key == "integral" else key: value for key, value in super().to_dict().items()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rate is None and self.integral is None:
            raise invalid("needs a rate, a cumulative, or both, such as rate = '0.02 * age'.")
        if all(names_in(each) <= {"age"} for each in self.terms if each):
            try:
                self.at(0.0)
                self._check_cumulative()
            except InputError as error:
                raise invalid(str(error).removeprefix("intensity: ")) from None
        return self

    def _check_cumulative(self) -> None:
        if self.integral is None:
            return
        if (start := _value(self.integral, 0.0)) > 1e-9:
            raise invalid(f"is {start:g} at age 0, but must start from 0. Subtract that value.", "cumulative")
        for age in self.jumps:
            before, after = (_value(self.integral, age * factor) for factor in (1 - 1e-8, 1 + 1e-8))
            if not math.isclose(before, after, rel_tol=1e-5, abs_tol=1e-7):
                raise invalid(
                    f"jumps from {before:.5g} to {after:.5g} at the age {age:g}, but must be continuous. Start each"
                    " piece where the last one ended, or give the rate alone.",
                    "cumulative",
                )
        if self.rate is None:
            return
        age = 2.0**-40
        while age < 1e12 and self.cumulative(age) < 0.1:
            age *= 2
        of_rate = calculus.integral(lambda x: _value(self.rate, x), 0.0, age)
        if not math.isclose(of_rate, self.cumulative(age), rel_tol=1e-4):
            raise invalid(
                f"is {self.cumulative(age):g} at age {age:g}, but the integral of the rate is {of_rate:g}. Correct"
                " one of them, or remove one.",
                "cumulative",
            )

    def at(self, age: Real) -> Real:
        if np.ndim(age):
            return plain(np.vectorize(self.at, otypes=[float])(age))
        if self.rate is not None:
            return _value(self.rate, age)
        step = SLOPE_STEP * max(age, YOUNGEST)
        return max(_value(self.integral, age + step) - _value(self.integral, max(age - step, 0.0)), 0.0) / (2 * step)

    def cumulative(self, age: Real) -> Real:
        if np.ndim(age):
            return plain(np.vectorize(self.cumulative, otypes=[float])(age))
        if self.integral is not None:
            return _value(self.integral, age) if age else 0.0
        from scipy.integrate import quad

        ends = [*(jump for jump in self.jumps if jump < age), age]
        pieces = (quad(self.at, start, end, epsrel=1e-11, full_output=True)[0] for start, end in zip(ends, ends[1:]))  # noqa: B905, RUF007
        return super().cumulative(ends[0]) + math.fsum(pieces)

    @property
    def jumps(self) -> list[float]:
        """The ages at which the formula may jump, because it compares `age` itself with them."""
        tests = (term for term in self._terms() if term.operation in ("<", "<=", ">", ">="))
        sides = (side for test in tests if _AGE in test.arguments for side in test.arguments)
        return sorted({side.value for side in sides if side.operation == "number" and 0 < side.value < math.inf})

    @property
    def period(self) -> float:
        """The shortest step of age in which the formula repeats or jumps, as `age % 12` and `floor(age / 12)` do."""
        steps = [math.inf]
        for term in self._terms():
            if term.operation in ("%", "//", "floor", "ceil") and "age" in names_in(term):
                quotient = term if len(term.arguments) == 2 else term.arguments[0]
                divisor = quotient.arguments[-1] if quotient.operation in ("%", "//", "/") else number(1)
                steps.append(abs(divisor.value) if divisor.operation == "number" and divisor.value else 1.0)
        return min(steps)

    @property
    def terms(self) -> list[Term | None]:
        """The trees of the rate and of the cumulative intensity; `None` for one that is not given."""
        given = (self.rate, self.integral)
        return [None if each is None else each.term if isinstance(each, Written) else number(each) for each in given]

    def _terms(self) -> list[Term]:
        return [term for each in self.terms if each for term in terms_in(each)]

    def parameter_values(self) -> dict[str, float]:
        return {}


def _value(formula: float | None, age: float) -> float:
    if not isinstance(formula, Written):
        return formula or 0.0
    values: Mapping[str, float] = {"age": max(age, YOUNGEST)}
    try:
        value = evaluate(formula.term, values)
        if not value >= 0:
            raise out_of_limits(value, formula.limits)
    except FormulaError as error:
        raise InputError(f"intensity: {sentence(formula.text, error, {'age': age})}") from None
    return value
