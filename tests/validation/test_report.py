import pytest

from validation.__main__ import make_report
from validation.cells import Cell, Trial, simulate
from validation.papers.tsai import TRANSFORMER


@pytest.mark.timeout(500)
def test_the_quick_report_passes_every_check(tmp_path):
    """Every cell matches its reference and its simulation, and the optimiser lands within 0.5% for two papers."""
    assert make_report(tmp_path, quick=True)
    summary = (tmp_path / "README.md").read_text()
    assert "printed 1.359, recomputed 0.98872" in summary
    assert len(list(tmp_path.glob("*.png"))) == 6


def test_the_report_can_fail():
    trial = Trial((TRANSFORMER.scenario(15, 6250),), "cost")
    cells = [Cell("", "cost", None, value, "30.442597", trial) for value in (30.442597, 30.45, 30.442597, 30.442597)]
    cells.append(Cell("", "cost", None, 33.0, None, trial))
    simulate(cells, 0.05)
    assert [cell.verdict for cell in cells] == ["confirmed", "PMSIM FAILS", "confirmed", "confirmed", "PMSIM FAILS"]
