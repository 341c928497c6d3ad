"""Every model of the handbook agrees with its exact value, and the page can be made."""

import json

import pytest

import pmsim
from pmsim.cli.main import main
from pmsim.model.formulas.formula import Written
from pmsim.simulation.runner.long_run import method_for
from validation import handbook

MODELS = [name for name in handbook.names() if name not in handbook.PAPERS]


@pytest.mark.parametrize("name", MODELS)
def test_a_model_validates(name):
    scenario = pmsim.example(name)
    size = 300 if method_for(scenario).window else 60_000 if "warranty" in name and "two" not in name else 10_000
    result = pmsim.validate(scenario, replications=size, tolerance=0.1, false_alarm=0.001 / len(MODELS), jobs=1)
    assert {check.verdict for check in result.checks} == {"agrees"}
    assert not result.notes


def test_there_are_fifty_models_and_forty_formulas():
    formulas = [
        value for name in MODELS for value in pmsim.example(name).expected.values() if isinstance(value, Written)
    ]
    assert len(MODELS) >= 50
    assert len(formulas) >= 40


def test_the_examples_are_listed_by_family(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["example", "--json"])
    families = {each["name"]: each["family"] for each in json.loads(capsys.readouterr().out)["examples"]}
    assert (families["weak_pm"], families["transformer"]) == ("imperfect PM", "guides and papers")
    assert len(set(families.values())) == 9


def test_the_page_gives_the_optimum_and_the_limit_on_repair_time(tmp_path):
    """The best interval is scale·(5/(2·1.5))^(1/2.5)."""
    assert handbook.make_page(tmp_path, ["periodic_replacement", "geometric_process"], quick=True)
    page = (tmp_path / "handbook.md").read_text()
    assert f"T = {10 * (5 / 3) ** 0.4:.3g} |" in page
    assert "cost_rate = (replacement_cost + repair_cost * cumulative(T)) / T" in page
    assert "In 1 of them a long enough repair" in page
    assert (tmp_path / "handbook.png").exists()
