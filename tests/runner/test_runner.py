"""Results do not depend on where they ran, and survive an interrupt and a full disk."""

import json
import tracemalloc
from pathlib import Path

import pytest

import pmsim
from pmsim.cli.main import main
from pmsim.simulation.runner import checkpoint
from pmsim.simulation.runner.blocks import Partition, Request
from tests.helpers import every, scenario
from tests.strategies import LOGNORMAL_HAZARD

CASE = scenario(
    horizon=30, repair={"cost": {"kind": "exponential", "mean": 2}}, maintenance=[{"when": every(7), "cost": 1}]
)


def test_the_library_honours_the_seed_and_reports_one_it_draws():
    unseeded = CASE.with_values({"run.seed": None})
    first, second = (pmsim.run(unseeded, replications=100) for _ in range(2))
    assert first.seed != second.seed
    assert pmsim.run(unseeded, replications=100, seed=first.seed).to_dict() == first.to_dict()
    assert pmsim.run(CASE, replications=100, seed=2)["cost"] != pmsim.run(CASE, replications=100)["cost"]


@pytest.mark.parametrize(
    "options", [{"replications": 70_000}, {"replications": 1500, "engine": "simpy"}, {"precision": 0.003}]
)
def test_any_number_of_jobs_gives_the_same_bits(options):
    assert pmsim.run(CASE, jobs=1, **options).to_json() == pmsim.run(CASE, jobs=2, **options).to_json()


def test_memory_does_not_grow_with_the_replications():
    def peak(count):
        tracemalloc.start()
        pmsim.run(CASE.with_values({"run.horizon": 8}), replications=count, jobs=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(100)
    assert peak(1_600_000) < 1.2 * peak(160_000)


@pytest.mark.parametrize(
    ("case", "replications", "path"),
    [
        (scenario(repair={"effect": "perfect"}), 100_000, "vectorised"),
        (scenario(horizon=1e5, repair={"effect": "perfect"}), 2, "event_loop"),
        (scenario(LOGNORMAL_HAZARD, repair={"effect": "perfect"}), 100_000, "event_loop"),
        (scenario(repair={"duration": 1}, fleet={"units": 2, "crews": 1}), 100_000, "event_loop"),
    ],
)
def test_the_path_follows_from_the_scenario_and_the_size(case, replications, path):
    assert next(Partition(Request((case,), 1, replications), "auto").blocks()).backends == (path,)


def test_the_build_may_change_the_path_but_not_the_blocks(monkeypatch):
    request = Request((scenario(horizon=1e3, repair={"effect": "perfect"}),), 1, 500)
    fast = list(Partition(request, "auto").blocks())
    monkeypatch.setattr("pmsim.compiled.why_not", lambda: "there was no compiler")
    slow = list(Partition(request, "auto").blocks())
    assert (fast[0].backends, slow[0].backends) == (("event_loop",), ("vectorised",))
    assert [block.replications for block in fast] == [block.replications for block in slow]


def stop_at(share):
    def progress(done):
        if done >= share:
            raise KeyboardInterrupt

    return progress


def test_an_interrupt_keeps_the_finished_replications():
    with pytest.raises(pmsim.Interrupted) as stop:
        pmsim.run(CASE, replications=160_000, jobs=1, progress=stop_at(0.3))
    partial = stop.value.partial
    assert (partial.partial, partial.replications) == (True, 48_000)
    assert partial["cost"].mean == pytest.approx(pmsim.run(CASE, replications=48_000)["cost"].mean, rel=1e-12)


STUDIES = {
    "run": lambda **options: pmsim.run(CASE.with_values({"run.seed": None}), replications=100_000, **options),
    "sweep": lambda **options: pmsim.sweep(
        CASE, {"maintenance.pm.when.interval": [3, 5, 9]}, replications=40_000, **options
    ),
    "stress": lambda **options: pmsim.stress(
        CASE.with_values({"stress.samples": 32}), replications=300, regret=False, **options
    ),
}


@pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)
def test_a_checkpoint_resumes_to_the_identical_answer(study, tmp_path):
    path = tmp_path / "state.json"
    with pytest.raises(pmsim.Interrupted):
        study(checkpoint=path, jobs=1, progress=stop_at(0.5))
    shares = []
    resumed = study(checkpoint=path, jobs=1, progress=shares.append)
    assert min(shares) > 0.5
    assert resumed.to_json() == study(seed=resumed.seed, jobs=1).to_json()


def test_a_foreign_or_damaged_checkpoint_is_refused_and_kept(tmp_path):
    path = tmp_path / "state.json"
    pmsim.run(CASE, replications=100, checkpoint=path)
    whole = path.read_text()
    assert json.loads(whole)["format"] == 1
    for text, case, reason in (
        (whole, CASE.with_values({"run.horizon": 31}), "another scenario"),
        (whole[:-40], CASE, "damaged"),
        (whole.replace('"count": 100', '"count": 101'), CASE, "checksum"),
        (whole.replace('"format": 1', '"format": 2'), CASE, "format 2"),
        ("my notes", CASE, "not a pmsim checkpoint"),
    ):
        path.write_text(text)
        with pytest.raises(pmsim.InputError, match=reason):
            pmsim.run(case, replications=100, checkpoint=path)
        assert path.read_text() == text


def test_a_checkpoint_of_format_1_still_resumes(tmp_path):
    stored = Path(__file__).parents[1] / "stored"
    path = tmp_path / "state.json"
    path.write_bytes((stored / "checkpoint_format_1.json").read_bytes())
    shares = []
    result = pmsim.run(stored / "scenario_format_1.toml", checkpoint=path, jobs=1, progress=shares.append)
    assert min(shares) > 0.5
    assert result["cost"].mean == pytest.approx(
        json.loads((stored / "result_format_1.json").read_text())["metrics"]["cost"]["mean"]
    )


def test_a_checkpoint_that_cannot_be_saved_does_not_stop_the_run(tmp_path, monkeypatch):
    def full(path, content):
        raise pmsim.InputError("No space left on device")

    monkeypatch.setattr(checkpoint, "write_file", full)
    result = pmsim.run(CASE, replications=100, checkpoint=tmp_path / "state.json")
    assert "was not saved" in result.notes[0]


def test_a_refused_run_leaves_no_checkpoint_to_block_the_corrected_one(tmp_path):
    path = tmp_path / "state.json"
    for refused in (
        lambda: pmsim.run(CASE.with_values({"failure.intensity.scale": 1e-9}), checkpoint=path),
        lambda: pmsim.run(CASE, precision=0.01, metric="crew_wait", checkpoint=path),
    ):
        with pytest.raises(pmsim.InputError):
            refused()
        assert not path.exists()
    assert pmsim.run(CASE, replications=100, checkpoint=path).replications == 100


@pytest.mark.parametrize(
    "study",
    [
        lambda **options: pmsim.stress(CASE.with_values({"stress.samples": 32, "run.horizon": 15}), **options),
        lambda **options: pmsim.optimize(CASE, {"maintenance.pm.when.interval": (2, 20)}, **options),
        lambda **options: pmsim.run(CASE.with_values({"failure.major": {"probability": 1e-6, "cost": 1e7}}), **options),
    ],
    ids=["stress", "optimize", "run with a rare event"],
)
def test_a_finished_study_is_not_worked_out_again(study, tmp_path, monkeypatch):
    options = {"checkpoint": tmp_path / "state.json", "replications": 40, "jobs": 1}
    first = study(**options)
    monkeypatch.setattr("pmsim.simulation.runner.runner.run_block", lambda _: pytest.fail("it simulated"))
    monkeypatch.setattr("pmsim.studies.evaluation.evaluator.exact_values", lambda _: pytest.fail("it solved"))
    monkeypatch.setattr("pmsim.studies.search.strategy.find_best", lambda *_: pytest.fail("it searched"))
    assert study(**options).to_json() == first.to_json()


@pytest.mark.parametrize(("name", "resumes"), [("penalty_and_tasks", True), ("tasks_due_together", False)])
def test_a_checkpoint_of_0_1_0_resumes_unless_its_history_was_wrong(name, resumes, tmp_path):
    stored, path, shares = Path(__file__).parents[1] / "stored", tmp_path / "state.json", []
    path.write_bytes((stored / f"{name}_format_1.checkpoint.json").read_bytes())
    case = stored / f"{name}_format_1.toml"
    result = pmsim.run(case, checkpoint=path, jobs=1, progress=shares.append, curves=False)
    assert (min(shares) > 0.5, "run again" in str(result.notes)) == (resumes, not resumes)
    assert vars(result["cost"]) == pytest.approx(vars(pmsim.run(case, jobs=1)["cost"]))


@pytest.fixture
def validate_from_0_1_0(tmp_path, capsys):
    """The output of a `validate` whose checkpoint holds all the 201,005 replications that 0.1.0 chose."""
    stored, path = Path(__file__).parents[1] / "stored", tmp_path / "state.json"
    path.write_bytes((stored / "crews_format_1.checkpoint.json").read_bytes())

    def validate():
        with pytest.raises(SystemExit, match="0"):
            main(["validate", str(stored / "crews_format_1.toml"), "--checkpoint", str(path), "--json"])
        return capsys.readouterr().out

    return validate


def test_a_study_that_0_1_0_sized_for_itself_resumes_at_that_size(validate_from_0_1_0, monkeypatch):
    monkeypatch.setattr("pmsim.simulation.runner.runner.run_block", lambda _: pytest.fail("it simulated"))
    for _ in range(2):
        output = validate_from_0_1_0()
        assert '"replications": 201005' in output
        assert "unused" not in output


def test_stored_runs_that_are_no_longer_asked_for_are_noted(validate_from_0_1_0, monkeypatch):
    monkeypatch.setattr("pmsim.simulation.runner.runner.affordable_in_first_release", lambda *_: 1)
    assert "1 went unused" in validate_from_0_1_0()
