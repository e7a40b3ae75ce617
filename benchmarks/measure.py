"""Measuring a whole process, and grading a front against exact solves."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.days import Sample
from opsd.planning.due import day_ahead_due
from opsd.planning.forecasts import open_series
from opsd.planning.initial_conditions import find_initial_conditions
from opsd.planning.inputs import gather
from opsd.planning.request import Request
from opsd.records import State
from opsd.site.read import read_site
from opsd.store.database import open_database
from opsd.timeline import ONE_DAY
from solver.case import Case, prepare
from solver.dispatch import dispatch
from solver.front import Point, efficient, hypervolume
from solver.settings import Choice, Settings

# A child's peak memory starts at its parent's, so a small process stands between.
_LAUNCHER = """
import json, os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(json.dumps([time.perf_counter() - began, usage.ru_maxrss, status]), file=sys.stderr)
"""
_EXACT_POINTS = 200


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_mb: float
    ok: bool
    output: str


def measure(*arguments: object) -> Measured:
    """One run of Python with these arguments, from its start to its exit."""
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    seconds, peak_kib, status = json.loads(done.stderr.splitlines()[-1])
    return Measured(seconds, peak_kib * 1024 / 1e6, status == 0, done.stdout)


def case_of(sample: Sample, folder: Path) -> Case:
    """Write a generated site, and read it back as a solve would."""
    return read_case(sample.write(folder), sample.day)[0]


def read_case(site_file: Path, day: date) -> tuple[Case, Choice]:
    """A site's day as its day-ahead run would see it, and its way to choose."""
    site = read_site(site_file)
    now = day_ahead_due(site, day - ONE_DAY)
    with open_database(site.database) as db:
        conditions = find_initial_conditions(db, site, Request(day, now))
    inputs = gather(site, conditions, State(), open_series(site, now))
    return prepare(inputs.plant, inputs.day), Choice(**site.tables.choice.model_dump())


def exact_front(case: Case) -> list[Point]:
    """A dense front from exact solves alone."""
    settings = Settings("exact", population=_EXACT_POINTS, time_limit_s=600)
    return dispatch(case.plant, case.day, settings, Choice(), time.monotonic).front


def hypervolume_share(figures: list[tuple[float, float]], exact: list[Point]) -> float:
    """The area that (cost, risk) pairs dominate, as a share of the exact front's."""
    front = efficient(Point(np.empty(0), cost, risk, "bred") for cost, risk in figures)
    return hypervolume(front, exact) / hypervolume(exact, exact)
