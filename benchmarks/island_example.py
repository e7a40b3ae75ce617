"""Make the synthetic data of the `island` example: python -m benchmarks.island_example

Nothing here is measured. The forecast weather is drawn from a seed. The actual weather is the
forecast plus an error that lasts for hours, and the wind forecast runs a little high on average.
"""

import argparse
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.windy_coast import Columns, write_table
from opsd.site.examples import config_folder

EXAMPLE = config_folder() / "examples" / "island"
SEED = 1
FIRST, LAST = date(2026, 4, 1), date(2026, 5, 13)
WIND_MW, PV_MW = 4.5, 2.0
HOURS = np.arange(24 * ((LAST - FIRST).days + 1))
CLOCK = HOURS[:24] + 0.5
DECIMALS = 2


def peak(at: float, width: float) -> np.ndarray:
    """A bell over the hours of one day."""
    return np.exp(-(((CLOCK - at) / width) ** 2))


USUAL_LOAD_MW = 2.7 + 1.3 * peak(11.5, 4) + 2.2 * peak(20, 2.6)
CLEAR_SKY_MW = PV_MW * np.cos(np.clip((CLOCK - 13.5) / 13.5, -0.5, 0.5) * np.pi) ** 1.4


def wind_mw(speed_m_per_s: np.ndarray) -> np.ndarray:
    """The wind farm's power curve, which is smoother than one turbine's."""
    return WIND_MW * 0.97 * (1 - np.exp(-((np.maximum(speed_m_per_s - 3, 0) / 6.5) ** 2.6)))


def draw_weather(seed: int = SEED) -> tuple[Columns, Columns]:
    """The forecasts and the actuals, by the hour."""
    random = np.random.default_rng(seed)

    def noise(memory_h: float, size: float) -> np.ndarray:
        """A first-order autoregressive process with this standard deviation."""
        kept = np.exp(-1 / memory_h)
        values = random.normal(0, size, len(HOURS))
        for hour in HOURS[1:]:
            values[hour] = kept * values[hour - 1] + np.sqrt(1 - kept**2) * values[hour]
        return values

    def smooth(values: np.ndarray) -> np.ndarray:
        return np.convolve(np.pad(values, 3, "edge"), np.full(7, 1 / 7), "valid")

    weekend = (FIRST.weekday() + HOURS // 24) % 7 >= 5
    load = USUAL_LOAD_MW[HOURS % 24] * np.where(weekend, 0.92, 1) * (1 + smooth(noise(48, 0.03)))
    speed, clearness = 7.8 + smooth(noise(30, 2.4)), 0.66 + smooth(noise(20, 0.18))
    sun = CLEAR_SKY_MW[HOURS % 24]
    forecasts = {
        "load_mw": load,
        "wind_mw": wind_mw(speed),
        "pv_mw": sun * np.clip(clearness, 0.15, 0.92),
        "inflow_mw": np.repeat(0.25 * np.exp(noise(96, 0.5)[::24]), 24),
    }
    actuals = {
        "load_mw": load * (1 + noise(6, 0.03)),
        "wind_mw": wind_mw(speed - 0.25 + noise(6, 1.0)),
        "pv_mw": sun * np.clip(clearness + noise(4, 0.12), 0.1, 0.95),
    }
    return forecasts, actuals


def usual_day() -> Columns:
    """A windy night, and a calm evening."""
    return {
        "load_mw": USUAL_LOAD_MW,
        "wind_mw": wind_mw(8.2 + 3 * np.cos((CLOCK - 5) / 24 * 2 * np.pi)),
        "pv_mw": 0.75 * CLEAR_SKY_MW,
        "inflow_mw": np.full(24, 0.25),
    }


def write_example(folder: Path) -> None:
    """The example's three data files. The site's clock does not change in these weeks."""
    midnight = datetime.combine(FIRST, datetime.min.time())
    times = [f"{midnight + timedelta(hours=int(hour)):%Y-%m-%d %H:%M}" for hour in HOURS]
    forecasts, actuals = draw_weather()
    write_table(folder / "synthetic-day.csv", [t[11:] for t in times[:24]], usual_day(), DECIMALS)
    write_table(folder / "synthetic-forecasts.csv", times, forecasts, DECIMALS)
    write_table(folder / "synthetic-actuals.csv", times, actuals, DECIMALS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=EXAMPLE, help="where to write")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    write_example(folder)


if __name__ == "__main__":
    main()
