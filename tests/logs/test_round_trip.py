"""A refusal asks all its questions, and ends with a command that runs."""

import json
import pickle
import shlex

import pytest

import pmsim
from pmsim.cli.main import main
from pmsim.logs.round_trip import Refusal
from tests.logs.test_exports import BAD, DAYS, ORDERS, UNITS, book
from tests.logs.test_inference import REFUSALS


def command(capsys, *words):
    with pytest.raises(SystemExit) as exit_:
        main(list(map(str, words)))
    return exit_.value.code, *capsys.readouterr()


def second_try(capsys, *words):
    """The first refusal, and the fit by its last line."""
    status, output, refusal = command(capsys, "fit", *words, "--json")
    assert (status, output) == (2, "")
    program, *pasted = shlex.split(refusal.splitlines()[-1])
    status, output, _ = command(capsys, *pasted)
    assert (program, status) == ("pmsim", 0)
    return refusal, json.loads(output)


def test_the_shipped_export_fits_by_the_second_command_with_the_users_own_flags(capsys, tmp_path):
    file = tmp_path / "my pumps.toml"
    refusal, fit = second_try(capsys, "work_orders", "--by", "Component", "--scenario", file, "--horizon", 500)
    assert all(words in refusal for words in ("'inspection' could mean", "no end of observation"))
    assert (fit["failures"], fit["columns_used"]["finish"]) == (148, "Back in service")
    assert pmsim.load(file).run.horizon == 500


def test_every_unknown_code_is_listed(capsys, tmp_path):
    codes = ["PM01", "PM02", *(f"Z{number}" for number in range(10))]
    rows = [f"it's {row % 3};{row % 12 + 1:02}/{row // 6 + 1:02}/2022;{codes[row % 12]}" for row in range(72)]
    (path := tmp_path / "a log.csv").write_text("\n".join(["Thing's tag;When;Order type", *rows]))
    refusal, fit = second_try(capsys, path)
    assert all(f"'{code.lower()}'" in refusal for code in codes)
    assert all(flag in refusal.splitlines()[-1] for flag in ("--date-order", "--start", "--end", "--unit-column"))
    assert (fit["units"], fit["failures"], fit["pms"]) == (3, 6, 6)


def test_a_refusal_names_its_sheet_and_the_others_that_could_be_the_log(capsys, tmp_path):
    tree = {"Asset": ["N1", "N2"], "Category": ["a", "b"]}
    jobs = {"Item": UNITS, "Opened": DAYS, "Taken": DAYS}
    refusal, fit = second_try(capsys, book(tmp_path, Tree=tree, Jobs=jobs, Visits={"On": DAYS}))
    assert "sheet 'Jobs'" in refusal.splitlines()[0]
    assert "could also be in the sheet 'Visits'" in refusal
    assert fit["failures"] == 4
    refusal, fit = second_try(capsys, book(tmp_path, First=ORDERS, Second=ORDERS | {"Asset": list("aabb")}))
    assert ("--sheet First+Second" in refusal, fit["failures"]) == (True, 8)


def test_bad_rows_are_only_skipped_when_asked(capsys, tmp_path):
    (path := tmp_path / "log.csv").write_text(BAD)
    refusal, fit = second_try(capsys, path)
    assert ("line 8" in refusal, "--skip-bad-rows" in refusal, fit["failures"]) == (True, True, 9)


def test_a_guess_that_leads_nowhere_is_taken_back():
    columns = ORDERS | {"Asset": list("xyxy"), "Where": list("aabb"), "Tag code": list("pqqp")}
    columns["Built"] = ["2020-01-01"] * 2 + ["2021-01-01"] * 2
    with pytest.raises(Refusal) as refusal:
        pmsim.fit(columns, form=pmsim.LogFormat(new_column="Built", event_column="none", end="2023-01-01"))
    assert refusal.value.form.unit_column == "Where"


@pytest.mark.parametrize(("columns", "form", "_"), REFUSALS.values(), ids=REFUSALS)
def test_a_format_that_is_said_to_read_the_log_does_and_keeps_what_the_user_gave(columns, form, _):
    with pytest.raises(pmsim.InputError) as refusal:
        pmsim.fit(columns, form=pmsim.LogFormat(**form))
    if "With them the log can be read" in str(refusal.value):
        assert all(getattr(refusal.value.form, key) == value for key, value in form.items())
        assert pmsim.fit(columns, form=refusal.value.form).log.count(0) > 0


def test_a_table_of_inspections_is_guessed_as_one():
    table = {"entry": [1, 0, 2, 0], "last ok": [4, 9, 6, 2], "found": [6, None, 9, 4]}
    with pytest.raises(Refusal) as refusal:
        pmsim.fit(table)
    assert refusal.value.form == pmsim.LogFormat(layout="life", time_column="found", since_column="last ok")
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_the_guessed_window_covers_a_sheet_that_a_later_guess_adds(capsys, tmp_path):
    old = {"Ding": UNITS, "Wann": [day.replace("2022", "2019") for day in DAYS]}
    refusal, fit = second_try(capsys, book(tmp_path, Old=old, New=ORDERS))
    assert ("--sheet New+Old" in refusal, fit["failures"]) == (True, 8)
