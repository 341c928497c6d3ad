"""The tables and the chart of a Bayesian update."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pmsim.fitting.bayes import summarise
from pmsim.report.document import Chart, Document, Table, in_time
from pmsim.report.result import document_of
from pmsim.report.style import BLUE, GREY
from pmsim.results.numbers import number
from pmsim.studies.update.conclusions import conclusion
from pmsim.studies.update.result import Posterior
from pmsim.studies.wording.log_tables import parameter_cells, reading_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@document_of.register(Posterior)
def document(result: Posterior) -> Document:
    beliefs = {"prior": result.prior, "posterior": result.belief}
    summaries = {when: summarise(belief) for when, belief in beliefs.items()}
    rows = [
        [f"{name}, {when}", *parameter_cells(summary[name])]
        for name in ("shape", "coefficient")
        for when, summary in summaries.items()
    ]
    policies = [
        [when, number(best.interval), number(best.count), number(best.cost)]
        for when, best in zip(beliefs, (result.before, result.after), strict=True)
    ]
    tables = [
        reading_table(result.log),
        Table("Beliefs", ["Parameter", "Mean", "Std. deviation", "95% credible interval"], rows),
        Table(
            "The best policy under each",
            ["Belief", in_time("Interval x", result.scenario), "Periods K", "Expected cost rate"],
            policies,
        ),
    ]

    def draw(axes: Axes) -> None:
        for (when, belief), colour, marker in zip(beliefs.items(), (GREY, BLUE), "so", strict=True):
            axes.plot(belief.shapes, belief.weights, marker=marker, markersize=4, color=colour, label=when)
        axes.set(xlabel="Shape", ylabel="Probability")
        axes.legend()

    method = "Park and Jun's conjugate update."
    return Document(
        f"Update with {result.log.source}",
        conclusion(result),
        tables,
        [Chart("The belief about the shape", draw)],
        result.notes,
        method,
        [result.scenario],
    )
