"""The same scenario written in another way: with its tables in reverse order, or with days for hours."""

from typing import Any

from validation.audit.draft import Table

HOURS_A_DAY = 24
_LISTS = {"equipment", "group", "shock", "crew", "part", "failure", "maintenance", "inspection"}
_MEMBERS = {"series", "parallel", "strikes"}
_TIMES = {
    *("horizon", "interval", "age", "opportunity_age", "duration", "lead_time", "period", "open", "scale", "mean"),
    *("first_repair", "least_age", "delay", "travel", "stay", "at_latest", "step", "shortest", "start_every"),
}
_RATES = {"rate", "downtime_rate", "system_downtime_rate", "standing_rate", "holding_rate", "shortfall_rate"}
_NEITHER = {
    *("cost", "stop_cost", "count", "units", "need", "stock", "shape", "sigma", "q"),
    *("probability", "detection", "ageing", "start_failure", "low", "high", "pace"),
    *("capacity", "capacity_left", "demand", "running", "after", "wave"),
}


def reordered(tables: Table) -> Table:
    # A failure to start is one of the unit's first mode, so there the order of the modes is part of the model.
    starts = any(group.get("standby", {}).get("start_failure") for group in tables.get("group", []))
    keys = (_LISTS | _MEMBERS) - ({"failure"} if starts else set())

    def reverse(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: reverse(name, value[name]) for name in reversed(value)}
        if isinstance(value, list) and key in keys:
            return [reverse("", each) for each in reversed(value)]
        return value

    return dict(reverse("", tables))


def in_days(tables: Table) -> Table:
    def convert(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: convert(name, each) for name, each in value.items()}
        if isinstance(value, list):
            return [convert(key, each) for each in value]
        if isinstance(value, str | bool) or key in _NEITHER:
            return value
        if key not in _TIMES | _RATES:
            raise KeyError(f"'{key}' must be listed in {__name__} as a time, a rate or neither")
        return value / HOURS_A_DAY if key in _TIMES else value * HOURS_A_DAY

    return dict(convert("", tables)) | {"time_unit": "d"}
