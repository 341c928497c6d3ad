"""A document as one self-contained page, or as a fragment for a notebook."""

import base64
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from pmsim.errors import InputError, printable
from pmsim.io.scenarios import toml_text
from pmsim.model.scenario import Scenario
from pmsim.report.document import Document
from pmsim.version import VERSION


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("pmsim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["printable"] = printable
    return templates


def _source(scenario: Scenario) -> str:
    try:
        return toml_text(scenario)
    except InputError:
        return repr(scenario)


def page(document: Document) -> str:
    from pmsim.report.figures import figure_of, picture

    pictures = [(chart, base64.b64encode(picture(figure_of([chart]), "svg")).decode()) for chart in document.charts]
    return (
        _templates()
        .get_template("page.html")
        .render(
            document=document,
            pictures=pictures,
            sources=[(scenario.name, _source(scenario)) for scenario in document.scenarios],
            version=VERSION,
        )
    )


def fragment(document: Document) -> str:
    return _templates().get_template("fragment.html").render(document=document)
