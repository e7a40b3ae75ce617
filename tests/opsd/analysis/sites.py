"""A site whose day is worked out on paper.

The load is 1 MW, and the tie exports 1 MW at most. It buys at 100 and sells at 50, but at -20 from
12:00 to 14:00.

    00:00 to 06:00  wind offers 4 MW; 2 are curtailed, both unavoidably            cost  -300
    12:00 to 14:00  PV offers 3 MW; 1 is curtailed unavoidably, and 1 for cost     cost     0
    16 other hours  the load is imported                                           cost 1,600

So 16 of 30 MWh are curtailed (wind 12, PV 4), 14 unavoidably and 2 for cost, and it costs 1,300.
"""

from datetime import date, timedelta

from tests.desk import unit
from tests.loopback import Answer

DAY = "2026-01-15"
SPAN = ("--since", "2026-01-01", "--until", "2026-12-31")


def night(mw):
    return [mw] * 6 + [0] * 18


def noon(value, otherwise=0):
    return [otherwise] * 12 + [value] * 2 + [otherwise] * 10


def write_paper_site(desk, wind_mw=4, wind=None, series=None, **tables):
    """`wind` holds further keys of that unit, and `series` further keys of any series."""
    own = {
        "wind": desk.profile("wind", night(wind_mw)),
        "pv": desk.profile("pv", noon(3)),
        "sell": desk.profile("sell", noon(-20, 50)),
    }
    own |= {name: own.get(name, {}) | keys for name, keys in (series or {}).items()}
    units = [unit("wind", max_mw=10, available="wind") | (wind or {}), unit("pv", available="pv")]
    grid = {"export_mw": 1, "sell_price": "sell"}
    desk.write(**{"unit": units, "grid": grid, "series": own} | tables)


def dated(first, *days):
    """Rows for `Desk.rows`: a list of 24 hourly values for each day from the first."""
    return {
        f"{date.fromisoformat(first) + timedelta(count)}T{hour:02}:00": value
        for count, values in enumerate(days)
        for hour, value in enumerate(values)
    }


def write_served_site(desk, server):
    """A load of 1 MW on 15 to 17 January, from a service; and a free unit."""
    hours = dated(DAY, *[[1] * 24] * 3)
    server.play(Answer({"t": [f"{hour}+01:00" for hour in hours], "v": list(hours.values())}))
    load = {"adapter": "http-json", "url": server.url + "/{date}", "times": "t", "values": "v"}
    desk.write(load={"series": "load"}, series={"load": load}, unit=[unit()])


def solve(desk, *days):
    for day in days:
        desk.json("solve", "--date", day)


def pick(row, *keys):
    return [row[key] for key in keys]
