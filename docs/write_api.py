"""Writes api.md, the reference for the Python interface, from the docstrings. Run it with `make docs`."""

import ast
import inspect
import re
from importlib import import_module
from pathlib import Path
from textwrap import dedent

import pmsim
from pmsim.model.spec import Spec

PAGE = Path(__file__).with_name("api.md")
OPENING = """# Python reference

This page is made from the docstrings, by `make docs`. [The tutorial](tutorial.md#the-same-from-python) has a first
example.

A name that is shown with a module, such as `pmsim.run`, can be imported, and keeps working in every later release. The
other classes are what the functions take and return. Every table of a [scenario file](scenarios.md) is a class with the
same keys. Those classes take keyword arguments only, and cannot be changed once they are made. A dict with the keys
of a file's table is accepted in place of one, as in `intensity={"kind": "weibull", "shape": 2, "scale": 10}`.

Bad input raises a `ValueError`: `pmsim.InputError` from a function, and pydantic's `ValidationError` from a class. Both
carry the message that a file would get. Some keys of a result's JSON are not attributes, and are read through
`to_dict()`."""

# By the start of a module's name, the section that its exported names go in. The first match is taken.
SECTIONS = {
    "Studies": ("studies", "fitting", "logs"),
    "Results": ("results",),
    "Files and errors": ("io", "errors"),
    "Intensities": ("model.failure.intensities", "model.failure.hazard_of"),
    "Effects": ("model.policy.effects", "model.failure.wear"),
    "Triggers": ("model.policy.triggers", "model.policy.unit_state"),
    "Distributions": ("model.distributions",),
    "Scenarios": ("model",),
}
NOT_EXPORTED = {
    "Studies": {"simulation.runner.runner": "Options"},
    "Distributions": {"model.distributions": "Distribution"},
    "Results": {
        "report.result": "Result",
        "studies.run.result": "RunResult",
        "results.curves": "Curves SystemCurves",
        "results.pfd_curve": "PfdCurve",
        "results.periods": "Period PeriodEstimate",
        "studies.trace.result": "Trace",
        "results.events": "Event",
        "studies.validate.result": "Validation",
        "studies.validate.verdicts": "Check",
        "studies.sweep.result": "Sweep Point",
        "studies.repair_time.result": "RepairTimeStudy Limit Step",
        "studies.optimize.result": "Optimization TaskBenefit",
        "studies.compare.result": "Comparison Difference",
        "studies.stress.result": "StressTest StressCase",
        "studies.evaluation.advice": "Advice",
        "studies.evaluation.evaluator": "Contrast",
        "studies.fit.result": "Fit",
        "studies.components.result": "ComponentFits",
        "fitting.component": "ComponentFit",
        "fitting.predictive_check": "CheckedTotal",
        "studies.degradation.result": "DegradationFit",
        "fitting.parameter": "Parameter",
        "studies.update.result": "Posterior",
    },
}
PAPERS = {
    "analytic.tsai": "Warranty",
    "analytic.yeh": "Lease",
    "analytic.park_jun": "IncompletePM Belief Period",
    "analytic.seo_bai": "Overhauls",
    "analytic.finkelstein": "Mission LifeCycle",
    "analytic.classics": "AgeReplacement BlockReplacement PeriodicReplacement renewal_function kijima1_failures"
    " alternating_availability",
}


def named_in(modules):
    return [getattr(import_module(f"pmsim.{key}"), name) for key, names in modules.items() for name in names.split()]


def syntax_of(thing):
    return ast.parse(dedent(inspect.getsource(thing))).body[0]


def signature(function):
    """The arguments with their defaults, as the source has them."""
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return f"({re.sub(r'^(self|cls)(, )?', '', ast.unparse(function.args))})"


def default_of(owner, field):
    if not issubclass(owner, Spec) or field not in owner.model_fields:
        return ""
    info = owner.model_fields[field]
    value = "..." if info.is_required() else info.get_default(call_default_factory=True)
    if info.is_required() or value is None or value == () or field == "intensity":
        return " (required)" if info.is_required() else ""
    return f" (default `{type(value).__name__}()`)" if isinstance(value, Spec) else f" (default `{value!r}`)"


def members_of(owner, defined_in):
    """The label and the docstring of each public field, property and method that one class defines, by name."""
    body, members = syntax_of(defined_in).body, {}
    for node, after in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.AnnAssign) and "ClassVar" not in ast.unparse(node.annotation):
            is_documented = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
            name = node.target.id
            members[name] = f"`{name}`{default_of(owner, name)}", after.value.value if is_documented else ""
        elif isinstance(node, ast.FunctionDef):
            is_property = any("property" in ast.unparse(each) for each in node.decorator_list)
            members[node.name] = f"`{node.name}{'' if is_property else signature(node)}`", ast.get_docstring(node)
    return {name: each for name, each in members.items() if not name.startswith(("_", "model_")) and name != "kind"}


def member_list(owner, described):
    """A class's fields and then its methods. A method that a base with an entry of its own has is not repeated."""
    members, inherited = {}, set()
    for base in reversed(owner.__mro__):
        if base.__module__.startswith("pmsim.") and base.__module__ != Spec.__module__:
            own = members_of(owner, base)
            if base is not owner and (base in described or base.__name__.startswith("_")):
                inherited |= own.keys()
            members |= {name: (label, text or members.get(name, ("", ""))[1]) for name, (label, text) in own.items()}
    fields = getattr(owner, "model_fields", {})
    shown = [members[name] for name in fields if name in members]
    shown += [member for name, member in members.items() if name not in fields and name not in inherited]
    plain = ", ".join(label for label, text in shown if not text)
    lines = [f"- {label}: {' '.join(text.split())}" for label, text in shown if text]
    return "\n".join([f"- {plain}"] * bool(plain) + lines)


def entry(thing, described):
    name = thing.__name__
    if getattr(pmsim, name, None) is thing:
        name = f"pmsim.{name}"
    elif thing.__module__.startswith("pmsim.analytic"):
        name = f"{thing.__module__}.{name}"
    parts = [f"### `{name}`"]
    if inspect.isfunction(thing):
        return [*parts, f"`{thing.__name__}{signature(syntax_of(thing))}`", inspect.getdoc(thing)]
    parts.append(inspect.getdoc(thing))
    if "kind" in getattr(thing, "model_fields", {}):
        parts.append(f'In a file it is `kind = "{thing.model_fields["kind"].default}"`.')
    return [*parts, member_list(thing, described)]


def place_in_section(thing):
    """Functions come first, and then the classes on which the others build."""
    return inspect.isclass(thing), not (inspect.isabstract(thing) or thing is pmsim.Scenario)


def page():
    extra = {title: named_in(modules) for title, modules in NOT_EXPORTED.items()}
    left = [thing for name in pmsim.__all__ if (thing := getattr(pmsim, name)) not in extra["Results"]]
    sections = {}
    for title, modules in SECTIONS.items():
        own = [thing for thing in left if thing.__module__.removeprefix("pmsim.").startswith(modules)]
        left = [thing for thing in left if thing not in own]
        sections[title] = sorted(own + extra.get(title, []), key=place_in_section)
    assert not left, f"{left} need a section."
    sections["Published models"] = named_in(PAPERS)
    described = [thing for things in sections.values() for thing in things]
    parts = [OPENING, " · ".join(f"[{title}](#{title.lower().replace(' ', '-')})" for title in sections)]
    for title, things in sections.items():
        parts += [f"## {title}", *(part for thing in things for part in entry(thing, described) if part)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
