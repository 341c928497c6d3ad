"""Strict JSON, safe CSV, and writing files without losing what was there."""

import json
import math
import os

import numpy as np
import pytest

import pmsim
from pmsim.io.output import check_output, csv_text, json_text, write_file


def test_json_is_strict():
    assert json.loads(json_text({"a": math.nan, "b": np.array([math.inf, 1.0])})) == {"a": None, "b": [None, 1.0]}


def test_csv_text_cannot_become_a_formula_but_numbers_stay_numbers():
    assert (
        csv_text([{"name": "=1+1", "x": -2.5}, {"name": "@a\r\nb", "x": math.nan}]) == "name,x\n'=1+1,-2.5\n'@a  b,\n"
    )


def test_a_failed_write_leaves_the_old_file_and_no_temporary_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "result.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(pmsim.InputError, match="No space left"):
        write_file(path, "new")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("result.csv", "old")]


def test_an_input_is_recognised_under_another_name(tmp_path):
    (source := tmp_path / "in.toml").write_text("")
    (link := tmp_path / "out.html").symlink_to(source)
    with pytest.raises(pmsim.InputError, match="is an input"):
        check_output(link, [source])


def test_a_private_file_stays_private(tmp_path):
    (path := tmp_path / "result.csv").write_text("old")
    path.chmod(0o640)
    write_file(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)
