"""Make the synthetic data of the `windy-coast` example: python -m benchmarks.windy_coast

Nothing here is measured. Actuals are drawn from a seed, forecasts are actuals with an error, and
the meters read what the plant would have made had it followed the example's own backtest.
"""

import argparse
import shutil
from datetime import date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

import numpy as np

from opsd.analysis.backtest import backtest
from opsd.site.examples import config_folder
from opsd.site.read import read_site
from opsd.store.database import open_database
from opsd.store.revisions import require_plan
from opsd.timeline import days_between

EXAMPLE = config_folder() / "examples" / "windy-coast"
SEED = 4
FIRST, LAST = date(2026, 4, 1), date(2026, 4, 28)
ZONE = ZoneInfo("Europe/Lisbon")
WIND_MW, PV_MW = 140, 80
HOURS = np.arange(24 * ((LAST - FIRST).days + 1))
PROFILE_DAY = date(2026, 4, 9)

Columns = dict[str, np.ndarray]


def draw_weather(seed: int = SEED) -> tuple[Columns, Columns]:
    """The forecasts and the actuals, by the hour."""
    random = np.random.default_rng(seed)

    def drift(hours: int, size: float) -> np.ndarray:
        knots = np.arange(0, len(HOURS) + hours, hours)
        return np.interp(HOURS, knots, random.normal(0, size, len(knots)))

    def peak(at: float, width: float) -> np.ndarray:
        return np.exp(-(((HOURS % 24 + 0.5 - at) / width) ** 2))

    def wind_mw(speed_m_per_s: np.ndarray) -> np.ndarray:
        return WIND_MW * np.clip((speed_m_per_s**3 - 3**3) / (12**3 - 3**3), 0, 0.97)

    weekend = (FIRST.weekday() + HOURS // 24) % 7 >= 5
    usual_load = (70 + 24 * peak(11, 4) + 34 * peak(19.5, 3)) * np.where(weekend, 0.85, 1)
    load = usual_load * (1 + drift(12, 0.03))
    speed = 8.6 + drift(40, 2.2) + drift(6, 0.7) + 0.8 * peak(16, 4)
    sun = PV_MW * np.clip(np.cos((HOURS % 24 + 0.5 - 13.5) / 13 * np.pi), 0, None) ** 1.4
    sun *= abs(HOURS % 24 + 0.5 - 13.5) < 6.5
    clearness = 0.72 + drift(24, 0.2)
    forecasts = {
        "load_mw": load * (1 + drift(4, 0.025)),
        "wind_mw": wind_mw(speed + 0.1 + drift(5, 0.55)),
        "pv_mw": sun * np.clip(clearness + drift(6, 0.08), 0.15, 0.92),
    }
    # The neighbours share the weather, so the market is full just when the site is.
    glut_mw = forecasts["wind_mw"] + 1.6 * forecasts["pv_mw"] - forecasts["load_mw"]
    forecasts["sell_price"] = np.clip(48 - 0.5 * glut_mw + drift(8, 7), -40, 85)
    actuals = {
        "load_mw": load,
        "wind_mw": wind_mw(speed),
        "pv_mw": sun * np.clip(clearness, 0.15, 0.92),
    }
    return forecasts, actuals


def read_meters(folder: Path, actuals: Columns) -> Columns:
    """A unit makes all it can, except where its schedule holds it back."""
    with TemporaryDirectory() as scratch:
        database = Path(scratch, "april.db")
        backtest(read_site(folder / "opsd.toml"), database, FIRST, LAST, lambda day: None)
        with open_database(database) as db:
            plans = [require_plan(db, day) for day in days_between(FIRST, LAST)]
    metered = {}
    for name in ("wind", "pv"):
        steps = [step for plan in plans for step in plan.of_source(name)]
        caps = [step.power_mw if (step.curtailed_mwh or 0) > 0.01 else np.inf for step in steps]
        metered[f"{name}_metered_mw"] = np.minimum(actuals[f"{name}_mw"], caps)
    return metered


def write_table(path: Path, times: list[str], columns: Columns, decimals: int = 1) -> None:
    """A tidy file."""
    rows = zip(times, *(np.round(one, decimals) + 0.0 for one in columns.values()), strict=True)
    lines = [("time", *columns), *rows]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))


def write_example(folder: Path) -> None:
    """The example's three data files, beside its site file."""
    midnight = datetime(FIRST.year, FIRST.month, FIRST.day, tzinfo=ZONE)
    times = [(midnight + timedelta(hours=int(n))).isoformat(timespec="minutes") for n in HOURS]
    forecasts, actuals = draw_weather()
    start = 24 * (PROFILE_DAY - FIRST).days
    profile = {name: values[start : start + 24] for name, values in forecasts.items()}
    write_table(folder / "synthetic-day.csv", [time[11:16] for time in times[:24]], profile)
    write_table(folder / "synthetic-forecasts.csv", times, forecasts)
    write_table(folder / "synthetic-actuals.csv", times, actuals | read_meters(folder, actuals))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=EXAMPLE, help="where to write")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "opsd.toml").exists():
        shutil.copy(EXAMPLE / "opsd.toml", folder)
    write_example(folder)


if __name__ == "__main__":
    main()
