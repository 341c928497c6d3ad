"""What the rest of pmsim needs to know about an effect or a trigger, beyond its formula.

Each class states its own traits, so that no other module has to list the kinds. Every default is the cautious answer,
which holds for a class about which nothing is known.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class EffectTraits:
    """The properties of an effect that decide precedence, the clearing of hidden failures, and some input checks."""

    is_minimal: bool = False
    """It leaves the intensity as it was."""
    chance_of_renewal: float = 0.0
    """The probability that it makes the mode as good as new, whatever other effects have done."""
    all_or_nothing: bool = False
    """It either makes the mode as good as new or changes nothing."""
    resets_age: bool = False
    """It removes all the virtual age that it can reach, and does not make the mode age faster."""
    reaches_recent_age_only: bool = False
    """It cannot remove age that earlier effects left, as with Kijima I."""
    changes_age_only: bool = False
    """It never leaves a multiplier or an addition on the intensity."""
    degradation_kept: float | None = None
    """The share of a degradation level that it leaves; `None` if it has no meaning for degradation."""
    needs_intensity: bool = False
    """Its formula uses the value of the intensity."""


@dataclass(frozen=True)
class TriggerTraits:
    """The properties of a trigger that the input checks, the backends and the studies rely on."""

    depends_on: Literal["time", "age", "intensity", "anything"] = "anything"
    """The one quantity that decides when it is due. "time" is calendar or operating time, and "age" is virtual age."""
    is_threshold: bool = False
    """It stays due for as long as that quantity is at or above a level, so the task's effect must lower it."""
    can_be_late: bool = True
    """Its task may have a `late` key."""
    is_due_when_new: bool = False
    """It is due at once in every new unit."""
    has_fixed_dates: bool = False
    """Its due dates are set by the calendar or by the last replacement, so other jobs and outages do not move them."""
    has_limited_turns: bool = False
    """It is due only a stated number of times between replacements."""
    interval: float = 0.0
    """The usual time between two of its turns; 0 if it states none."""
    search_ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """For each key that a study may vary, a wide range around its present value."""
