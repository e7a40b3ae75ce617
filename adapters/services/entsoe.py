"""Day-ahead prices and forecasts of a bidding zone from the ENTSO-E Transparency Platform."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from adapters.base import Context, Floats, Instants, Samples, Window
from adapters.errors import UnavailableError
from adapters.http import Reply
from adapters.screening import placeholder_warnings, placeholders
from adapters.services import entsoe_market_day as market_day
from adapters.services.base import ServiceAdapter, Url, query_request
from adapters.services.entsoe_document import Period, common_edges, merge, read_periods, refusal
from adapters.services.entsoe_zones import is_mistyped, zone_code
from adapters.services.timeline import HOUR_S

PUBLIC_URL = "https://web-api.tp.entsoe.eu/api"
DAY_AHEAD = "A01"
COUPLED_AUCTION = "1"
SOLAR, WIND_OFFSHORE, WIND_ONSHORE = "B16", "B18", "B19"
QUARTER_HOURS_SINCE = int(datetime.fromisoformat("2025-10-01T00:00+02:00").timestamp())
"""When the coupled auction went from hours to quarter-hours."""
DUE_HOURS = {"load": 10, "price": 13, "wind": 18, "solar": 18}
"""On the day before, in Brussels: for forecasts by Regulation 543/2013, for prices as a rule."""
_DEAREST_PRICE = 9000
"""Above the auction's limit. A price within it is real, however like a placeholder it looks."""


class EntsoeAdapter(ServiceAdapter):
    """Prices per MWh, or the whole zone's load, wind or solar forecast in MW."""

    quantity: Literal["price", "load", "wind", "solar"]
    zone: str
    token: str = Field(repr=False)
    url: Url = Field(default=PUBLIC_URL, repr=False)

    @field_validator("zone")
    @classmethod
    def _is_a_zone(cls, zone: str) -> str:
        zone_code(zone)
        return zone

    def due_at(self, day: date) -> datetime:
        """See `Adapter.due_at`."""
        return market_day.on_the_eve(day, DUE_HOURS[self.quantity])

    def read(self, window: Window, context: Context) -> Samples:
        """See `Adapter.read`."""
        day = market_day.span_to_ask_for(window.whole_day())
        secret_query = {"securityToken": self.token}
        request = query_request(self.url, self._query(day), secret_query, context.folder)
        reply = self.fetch(request, context)
        offered = self._periods(reply, day)
        periods = [period for period in offered if self._is_wanted(period)]
        if not periods:
            others = "; it has only another auction" if offered and self.quantity == "price" else ""
            raise UnavailableError(self._nothing_yet(day) + others)
        unit = self._unit(periods, reply)
        edges = common_edges(periods, day.start, day.end)
        starts, ends = edges[:-1], edges[1:]
        if self.quantity == "price":
            curves = [self._prices(periods, starts, window, reply)]
        else:
            curves = _by_production_type(periods, starts, reply)
        values, warnings = np.zeros(len(starts)), list[str]()
        for curve in curves:  # a hole in one production type is a hole in the sum
            marked = placeholders(curve)
            if self.quantity == "price" and unit == "EUR/MWh":
                marked &= abs(curve) > _DEAREST_PRICE
            warnings += placeholder_warnings(curve, marked, starts, ends, window)
            values += np.where(marked, np.nan, curve)
        minutes = " and ".join(map(str, sorted({p.resolution_s // 60 for p in periods})))
        detected = [f"zone {zone_code(self.zone)}", f"{minutes} min slots in {unit}"]
        if self.quantity == "price" and len(periods) < len(offered):
            detected.append("the coupled day-ahead auction, of several")
        if {period.production_type for period in periods} == {WIND_OFFSHORE}:
            warnings.append("ENTSO-E has offshore wind only; onshore wind may be late")
        origin = f"ENTSO-E {self.zone} {self.quantity}, {unit}"
        samples = Samples(starts, ends, values, origin, None, tuple(detected), tuple(warnings))
        return market_day.with_tail_filled(samples, window)

    def _query(self, day: Window) -> dict[str, str]:
        code = zone_code(self.zone)
        if self.quantity == "price":
            query = {"documentType": "A44", "in_Domain": code, "out_Domain": code}
            query["contract_MarketAgreement.type"] = DAY_AHEAD
        elif self.quantity == "load":
            query = {"documentType": "A65", "processType": DAY_AHEAD, "outBiddingZone_Domain": code}
        else:
            # With no psrType, one reply serves both wind and solar.
            query = {"documentType": "A69", "processType": DAY_AHEAD, "in_Domain": code}
        for name, instant in (("periodStart", day.start), ("periodEnd", day.end + HOUR_S - 1)):
            query[name] = f"{datetime.fromtimestamp(instant, UTC):%Y%m%d%H}00"
        return query

    def _periods(self, reply: Reply, day: Window) -> list[Period]:
        root = None
        with suppress(UnavailableError):  # an error's body need not be XML
            root = reply.xml()
        reason = None if root is None else refusal(root)
        if reason and reason.startswith("No matching data"):
            raise UnavailableError(f"{self._nothing_yet(day)} (it says: No matching data found)")
        reply.require_success(reason)
        if reason:
            raise reply.failure(f"refused the query: {reply.quote(reason)}")
        value_tag = "price.amount" if self.quantity == "price" else "quantity"
        periods = read_periods(reply.xml() if root is None else root, value_tag, reply)
        return [period for period in periods if period.start < day.end and period.end > day.start]

    def _is_wanted(self, period: Period) -> bool:
        if self.quantity == "price":
            return period.contract in ("", DAY_AHEAD) and period.auction in ("", COUPLED_AUCTION)
        if self.quantity == "wind":
            return period.production_type in (WIND_OFFSHORE, WIND_ONSHORE)
        return period.production_type == (SOLAR if self.quantity == "solar" else "")

    def _unit(self, periods: list[Period], reply: Reply) -> str:
        expected = "MWH" if self.quantity == "price" else "MAW"
        if odd := {period.unit.upper() for period in periods} - {"", expected}:
            raise reply.failure(f"sent the unit '{reply.quote(min(odd))}' in place of {expected}")
        if self.quantity != "price":
            return "MW"
        currencies = " and ".join(sorted({period.currency or "EUR" for period in periods}))
        if not re.fullmatch("[A-Z]{3}", currencies):
            raise reply.failure(f"sent prices in {reply.quote(currencies)}, not in one currency")
        return f"{currencies}/MWh"

    def _prices(
        self, periods: list[Period], starts: Instants, window: Window, reply: Reply
    ) -> Floats:
        prices = merge(periods, starts, _price_rank, reply)
        # An auction's day runs on Brussels time, so its zeros may fill only part of the site's.
        blank_auctions = [
            period
            for period in periods
            if period.end - period.start >= 23 * HOUR_S and set(period.points.values()) == {0}
        ]
        if set(prices[np.isfinite(prices)]) == {0} or any(
            period.start < window.end and period.end > window.start
            for period in blank_auctions
            if not market_day.is_tail(period.start, window)
        ):
            raise UnavailableError(
                f"ENTSO-E gives a day of nothing but zero prices for {self.zone} on {window.day};"
                " the auction is not published yet"
            )
        for period in blank_auctions:
            prices[(starts >= period.start) & (starts < period.end)] = np.nan
        return prices

    def _nothing_yet(self, day: Window) -> str:
        what = "day-ahead prices" if self.quantity == "price" else f"{self.quantity} forecast"
        if is_mistyped(zone_code(self.zone)):
            return (
                f"ENTSO-E has no {what} for {self.zone}, a code with a wrong checksum; check zone"
            )
        nothing = f"ENTSO-E has no {what} for {self.zone} on {day.day} yet"
        if self.quantity in ("wind", "solar"):
            due = self.due_at(day.day)
            return f"{nothing}; it is due by {due:%H:%M} Brussels time on {due:%Y-%m-%d}"
        return nothing


def _price_rank(period: Period) -> int:
    # Where auctions carry no number, the coupled one is known by its resolution.
    coupled_s = 900 if period.start >= QUARTER_HOURS_SINCE else HOUR_S
    return 2 * (period.auction != COUPLED_AUCTION) + (period.resolution_s != coupled_s)


def _by_production_type(periods: list[Period], starts: Instants, reply: Reply) -> list[Floats]:
    groups = [
        [period for period in periods if period.production_type == production_type]
        for production_type in sorted({period.production_type for period in periods})
    ]
    return [merge(group, starts, lambda period: period.resolution_s, reply) for group in groups]
