"""What an inspection can find before a failure: a defect, or a level of degradation."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from pmsim.errors import brief, suggestion
from pmsim.model.distributions import Amount
from pmsim.model.formulas.fields import AnyPositive
from pmsim.model.spec import Spec, invalid


class Defect(Spec):
    """Christer's delay-time model. The mode's intensity brings a defect, which later becomes a failure.

    An inspection can find the defect in between.
    """

    delay: Amount
    """The operating time from the defect to the failure: a number or a distribution."""
    many: bool = False
    """Whether further defects can arise while one is present."""


class Degradation(Spec):
    """Wear as a gamma process. The mode fails when its level, which starts at 0, reaches `limit`.

    Over an operating time t, the level gains a gamma amount with shape `shape_rate`·t and rate `rate`. So it gains
    `shape_rate`/`rate` per unit of time on average.
    """

    kind: Literal["gamma"] = "gamma"
    shape_rate: AnyPositive
    """The shape that is gained per unit of operating time."""
    rate: AnyPositive
    """The gamma distribution's rate, per unit of the level."""
    limit: AnyPositive
    """The level at which the mode fails, in any unit, such as millimetres of wear."""

    @property
    def drift(self) -> float:
        """The mean gain per unit of operating time."""
        return self.shape_rate / self.rate


class WienerDegradation(Spec):
    """Wear as a Wiener process. The mode fails when its level, which starts at 0, first reaches `limit`.

    Over an operating time t, the level gains a normal amount with mean `drift`·t and variance `sigma`²·t. So it can
    fall as well as rise.
    """

    kind: Literal["wiener"] = "wiener"
    drift: AnyPositive
    """The mean gain per unit of operating time."""
    sigma: AnyPositive
    """The standard deviation of the gain over one unit of operating time."""
    limit: AnyPositive
    """The level at which the mode fails."""


def _read_degradation(value: Any) -> Degradation | WienerDegradation:
    kind = value.get("kind", "gamma") if isinstance(value, Mapping) else getattr(value, "kind", "gamma")
    if kind not in ("gamma", "wiener"):
        raise invalid(f"{brief(kind)} is not a known degradation. {suggestion(kind, ['gamma', 'wiener'])}", "kind")
    return (WienerDegradation if kind == "wiener" else Degradation).model_validate(value)


AnyDegradation = Annotated[
    Degradation | WienerDegradation,
    PlainValidator(_read_degradation, json_schema_input_type=Degradation | WienerDegradation),
]
