"""The sentences that conclude a fit by component."""

from __future__ import annotations

from collections.abc import Sequence

from pmsim.fitting.component import ComponentFit
from pmsim.phrases import some_of
from pmsim.results.numbers import percent
from pmsim.studies.components.result import POOLED, UNNAMED, ComponentFits
from pmsim.studies.wording.log_tables import reading_warnings, repair_sentence
from pmsim.studies.wording.predictive_check import gap_warning

_MANY = 10


def conclusion(result: ComponentFits) -> list[str]:
    components = list(result.components.values())
    return [
        *gap_warning(result.predictive_check, result.log),
        *reading_warnings(result.log),
        _worst(components),
        *repair_sentence(result.repairs, result.log),
        *_wear(components),
    ]


def _worst(components: Sequence[ComponentFit]) -> str:
    """Name the components with the most repair cost and downtime, or the most failures if the log has neither."""
    measures = {
        "repair cost": [each.total_cost or 0.0 for each in components],
        "downtime": [each.total_downtime or 0.0 for each in components],
    }
    measures = {what: totals for what, totals in measures.items() if sum(totals) > 0}
    leaders: dict[str, list[str]] = {}
    for what, totals in (measures or {"failures": [float(each.failures) for each in components]}).items():
        places = [place for place, each in enumerate(components) if each.name not in (POOLED, UNNAMED)]
        first = max(places or range(len(components)), key=totals.__getitem__)
        leaders.setdefault(components[first].name, []).append(
            f"{percent(totals[first] / sum(totals), 2)} of the {what}"
        )
    parts = [f"'{name}' leads with {' and '.join(shares)}" for name, shares in leaders.items()]
    return f"Among the components in this log, {', and '.join(parts)}."


def _wear(components: Sequence[ComponentFit]) -> list[str]:
    judged = [each for each in components if each.wear != "unknown"]
    if not judged:
        return ["There are too few failures to say of any component whether it wears out."]
    wearing, doubtful = ([each.name for each in judged if each.wear == wear] for wear in ("wears out", "doubtful"))
    sentences = ["No component shows clear wear-out, so PM is not known to pay for any."]
    if wearing:
        sentences = [f"Wear-out is clear in {some_of(wearing)}, so PM could pay there."]
    if doubtful:
        sentences.append(
            f"Wear-out is in doubt in {some_of(doubtful)}, where a check fails or a better model finds none."
        )
    hidden = [each.name for each in judged if each.wear_under_better_repair == "wears out" and each.name not in wearing]
    if hidden:
        sentences.append(
            f"With the repair model that fits better (--repair best), wear-out shows in {some_of(hidden)}."
        )
    if (wearing or hidden) and len(judged) >= _MANY:
        sentences.append("By chance, one component in 40 that does not wear out will seem to.")
    return sentences
