"""Naming a distribution of `scipy.stats` in a table: checking its name and parameters, and reading a frozen one."""

from collections.abc import Mapping
from typing import Any

from pmsim.errors import suggestion
from pmsim.model.spec import invalid


def with_parameters_gathered(data: dict[str, Any]) -> dict[str, Any]:
    """Accept the parameters beside the distribution's name, and the keys `name`, `dist` and `params`."""
    for other, standard in (("name", "distribution"), ("dist", "distribution"), ("params", "parameters")):
        if other in data and standard not in data:
            data[standard] = data.pop(other)
    beside = {key: data.pop(key) for key in list(data) if key not in ("kind", "distribution", "parameters")}
    if beside and isinstance(data.setdefault("parameters", {}), Mapping):
        data["parameters"] = {**data["parameters"], **beside}
    return data


def family_named(name: str) -> Any:
    from scipy import stats

    return getattr(stats, name)


def _shapes_of(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def check_family(name: str, parameters: Mapping[str, float], *, may_be_discrete: bool) -> None:
    """Refuse an unknown distribution, and a parameter that is unknown or missing."""
    from scipy import stats

    types = (stats.rv_continuous, stats.rv_discrete) if may_be_discrete else stats.rv_continuous
    if not isinstance(getattr(stats, name, None), types):
        hint = suggestion(name, [each for each in dir(stats) if isinstance(getattr(stats, each), types)])
        what = "distribution" if may_be_discrete else "continuous distribution"
        raise invalid(f"'{name}' is not a {what} in scipy.stats. {hint}", "distribution")
    family = family_named(name)
    shapes = _shapes_of(family)
    known = [*shapes, "loc", *(["scale"] if isinstance(family, stats.rv_continuous) else [])]
    for key in parameters.keys() - set(known):
        raise invalid(f"is not a parameter of {name}. {suggestion(key, known)}", key)
    for key in set(shapes) - parameters.keys():
        raise invalid(f"is missing; {name} needs {', '.join(shapes)}.", key)


def is_frozen(value: Any) -> bool:
    """Whether the value is a frozen distribution of `scipy.stats`, such as `stats.gamma(2, scale=3)`."""
    return all(hasattr(value, name) for name in ("dist", "args", "kwds", "ppf"))


def table_of_frozen(frozen: Any) -> dict[str, Any]:
    """The name and the parameters of a frozen distribution."""
    from scipy import stats

    name = frozen.dist.name
    if type(getattr(stats, name, None)) is not type(frozen.dist):
        raise invalid(
            "is a distribution of your own, which has no name in scipy.stats. Give draws from it to pmsim.Empirical, or"
            " for a life give its hazard as a function of age."
        )
    by_position = dict(zip([*_shapes_of(frozen.dist), "loc", "scale"], frozen.args, strict=False))
    return {"distribution": name, "parameters": by_position | frozen.kwds}
