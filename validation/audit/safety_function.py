"""The safety function of IEC 61508-6: like channels that vote, with proof tests and common causes."""

from dataclasses import dataclass

from validation.audit.draft import YEAR, Dice, Table, calendar, constant, rounded


@dataclass(frozen=True)
class SafetyFunction:
    """A function that works while `need` of its `channels` do. Times are in hours, and rates are per hour."""

    channels: int
    need: int
    hidden_rate: float
    revealed_rate: float
    common_hidden_rate: float
    common_revealed_rate: float
    repair_time: float
    """The mean of an exponential time."""
    interval: float
    intervals: int
    """The length of the horizon, in test intervals."""
    staggered: bool
    detection: float
    outage: float
    """How long a test stops its channel; 0 for a test that is online."""

    @classmethod
    def draw(cls, dice: Dice) -> "SafetyFunction":
        channels, need = dice.choice([(1, 1), (2, 1), (2, 1), (2, 2), (3, 2), (3, 1)])
        hidden = dice.between(5e-8, 3e-5)
        revealed = rounded(hidden * dice.between(0.5, 10)) if dice.chance(0.7) else 0.0
        causes = dice.choice([0, 1, 2, 2]) if channels > 1 else 0
        beta = dice.between(0.02, 0.1)
        return cls(
            channels,
            need,
            hidden,
            revealed,
            common_hidden_rate=rounded(beta * hidden) if causes > 0 else 0.0,
            common_revealed_rate=rounded(beta / 2 * revealed) if causes > 1 else 0.0,
            repair_time=dice.choice([8, 24, 72]),
            interval=dice.choice([YEAR / 2, YEAR, 2 * YEAR]),
            intervals=dice.randint(3, 6),
            staggered=channels > 1 and dice.chance(0.35),
            detection=dice.choice([1, 1, 0.9]),
            outage=dice.between(0.5, 4) if dice.chance(0.4) else 0.0,
        )

    @property
    def horizon(self) -> float:
        return self.interval * self.intervals

    def features(self) -> list[str]:
        present = {
            "hidden mode": True,
            "several modes": self.revealed_rate,
            "planned outage": self.outage,
            "redundancy": self.need < self.channels,
            "common cause": self.common_hidden_rate,
            "second common cause": self.common_revealed_rate,
        }
        return [name for name, has in present.items() if has]

    def tables(self) -> Table:
        """The scenario. Its tests, repairs and known stops have a price, but a hidden failure has none."""
        repair = {"cost": 1000, "duration": {"kind": "exponential", "mean": self.repair_time}}
        modes = [{"name": "stuck", "hidden": True, "intensity": constant(self.hidden_rate), "repair": repair}]
        if self.revealed_rate:
            modes.append({"name": "diagnosed", "intensity": constant(self.revealed_rate), "repair": repair})
        test = {
            "name": "proof",
            "modes": ["stuck"],
            "when": calendar(self.interval) | {"stagger": self.staggered},
            "cost": 500,
            "detection": self.detection,
            # A test of fixed length that waited for a repair would have no Markov chain.
            **({"duration": self.outage, "if_down": "skip"} if self.outage else {"online": True}),
        }
        causes = {"stuck": self.common_hidden_rate, "diagnosed": self.common_revealed_rate}
        return {
            "time_unit": "h",
            "equipment": [{"name": "channel", "count": self.channels, "failure": modes, "inspection": [test]}],
            "shock": [
                {"name": f"all {mode}", "rate": rate, "strikes": [f"channel.{mode}"]}
                for mode, rate in causes.items()
                if rate
            ],
            "system": {"parallel": ["channel"], "need": self.need},
            "costs": {"stop_cost": 5000},
            "run": {"horizon": self.horizon},
        }
