"""Small pieces of English for messages and reports: lists, counts, ordinals and settings."""

from collections.abc import Sequence


def setting(value: object) -> str:
    """A value of a scenario as it can be typed back in: with all its digits, and no thousands separators."""
    if not isinstance(value, float):
        return "none" if value is None else str(value)
    return repr(float(value) + 0.0).removesuffix(".0")


def listed(words: Sequence[str]) -> str:
    """The words as a list in prose, such as "a, b and c"."""
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1 pump" or "1,200 pumps"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def ordinal(count: int) -> str:
    ending = "th" if count % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(count % 10, "th")
    return f"{count:,}{ending}"


def some_of(names: Sequence[str], most: int = 6) -> str:
    """The names in quotes, as a list in prose. A long list ends with the number of the rest, such as "4 more"."""
    quoted = [f"'{name}'" for name in names]
    return listed(quoted if len(names) <= most + 1 else [*quoted[:most], f"{len(names) - most:,} more"])


def exact_time(value: float, unit: str) -> str:
    """A time with its unit and all its digits, because the cost may jump at a time close by."""
    return f"{value:,} {unit}".replace(".0 ", " ").strip()


def unit_label(equipment: str, place: int, count: int) -> str:
    """The name of one of an equipment's `count` units, such as "pump 2" or "line 1 #2". `place` counts from 0."""
    return equipment if count == 1 else f"{equipment} {'#' if equipment[-1:].isdigit() else ''}{place + 1}"
