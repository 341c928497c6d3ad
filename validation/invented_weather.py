"""Invented weather at sea, for the shipped wind farm and the benchmark: python -m validation.invented_weather."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter


def sea_states(years: int, step: int) -> str:
    """A table of wave heights in m and wind speeds in m/s, with a row every `step` hours. Winters are rough."""
    random, hours = np.random.default_rng(24), np.arange(0, 8760 * years, step)

    def lasting(memory: float) -> np.ndarray:
        kept = np.exp(-step / memory)
        return np.asarray(lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(len(hours))))

    storms = 0.3 * np.cos(2 * np.pi * hours / 8760) + 0.5 * lasting(40)
    waves, winds = 1.05 * np.exp(storms), 8 * np.exp(0.6 * storms + 0.2 * lasting(10))
    rows = (f"{hour}\t{wave:.1f}\t{wind:.0f}\n" for hour, wave, wind in zip(hours, waves, winds, strict=True))
    return "# Invented weather, from 1 January. It is no record of any real site.\nhour\twave\twind\n" + "".join(rows)


if __name__ == "__main__":
    (Path(__file__).parents[1] / "scenarios" / "wind_farm_weather.tsv").write_text(sea_states(5, 3), encoding="utf-8")
