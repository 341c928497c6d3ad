import pytest

from pmsim.report.plain_names import plain_name


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("equipment.pump.failure.seal.intensity.scale", "pump seal: typical life"),
        ("equipment.pump.failure.repair.cost", "pump: repair cost"),
        ("equipment.pump.downtime_rate", "pump: price of downtime"),
        ("failure.repair.penalty.cost", "penalty for a late repair"),
        ("maintenance.pm.duration", "pm: time taken"),
        ("replacement.cost", "replacement: cost"),
        ("costs.system_downtime_rate", "price of a stopped system"),
        ("shock.storm.rate", "shock.storm.rate"),
    ],
)
def test_a_path_in_words(path, name):
    assert plain_name(path) == name
