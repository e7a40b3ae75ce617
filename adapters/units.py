"""From a source's unit to the one opsd works in: MW, a price per MWh, m/s, °C."""

import re
import unicodedata
from dataclasses import dataclass

from adapters.base import Floats
from adapters.errors import BadDataError

KNOWN = (
    "W, kW, MW, GW, 万kW; Wh, kWh, MWh, GWh, 万kWh; a price such as EUR/MWh, $/kWh or ct/kWh;"
    " m/s, km/h, mph, kn; °C, °F, K; W/m², kW/m², Wh/m²; m³/s, m³/h, l/s, cfs, ML/d; m, %;"
    " and none, which leaves the values as they are"
)


@dataclass(frozen=True)
class _Conversion:
    factor: float = 1.0
    zero: float = 0.0
    """The reading at which the result is 0."""
    per_row: bool = False
    """Whether the value is an amount over its row, which becomes a rate."""


def _spellings(factors: dict[str, float], per_row: bool = False) -> dict[str, _Conversion]:
    return {
        name: _Conversion(factor, per_row=per_row)
        for names, factor in factors.items()
        for name in names.split()
    }


_POWER = _spellings(
    {
        "w watt watts вт": 1e-6,
        "kw kwe kwel kwac kilowatt kilowatts kwh/h 千瓦 квт": 1e-3,
        "mw mwe mwel mwac maw mwmed megawatt megawatts mwh/h 兆瓦 千kw мвт": 1.0,
        "万kw 万千瓦 萬瓩": 10.0,
        "gw gigawatt gigawatts gwh/h гвт": 1e3,
    }
)
_ENERGY = _spellings(
    {
        "wh whr watthours": 1e-6,
        "kwh kwhr kilowatthour kilowatthours 千瓦时 квтч": 1e-3,
        "mwh mwhr megawatthour megawatthours 兆瓦时 千kwh мвтч": 1.0,
        "万kwh 万千瓦时": 10.0,
        "gwh gigawatthour gigawatthours": 1e3,
        "亿kwh 亿千瓦时": 1e5,
        "twh": 1e6,
    },
    per_row=True,
)
_OTHER = {
    **_spellings(
        {
            "m/s ms-1 mps °c degc celsius c w/m2 wm-2 m3/s m3s-1 cumecs kg/s m mm % °": 1.0,
            "hpa pu p.u. none": 1.0,
            "meters/second metres/second m/sec cms cubicmeters/second cubicmetres/second": 1.0,
            "km/h kmh kph km/hr kilometers/hour": 1 / 3.6,
            "mph mp/h mi/h miles/hour": 0.44704,
            "kn kt kts knot knots": 1852 / 3600,
            "kw/m2": 1e3,
            "m3/h": 1 / 3600,
            "l/s": 1e-3,
            "ml/d ml/day": 1e3 / 86_400,
            "cfs ft3/s ft3/sec cubicfeet/second": 0.3048**3,
            "kcfs": 1e3 * 0.3048**3,
        }
    ),
    **_spellings({"wh/m2": 1.0, "kwh/m2": 1e3, "j/m2": 1 / 3600, "mj/m2": 1e6 / 3600}, True),
    **dict.fromkeys(("°f", "degf", "fahrenheit", "f"), _Conversion(5 / 9, zero=32.0)),
    **dict.fromkeys(("k", "°k", "kelvin"), _Conversion(zero=273.15)),
}
_CURRENCY = (
    r"[a-z]{0,2}\$|[€£¥₹₩₽₺₴₱¤]|euros?|dollars?|pounds?|yuan|yen|kr\.?|rs\.?|zł|kč|ft|lei|tl|元|円|원"
    r"|руб\.?|грн|currency|aed|ars|aud|bam|bdt|bgn|brl|cad|chf|clp|cny|cop|czk|dkk|egp|eur|gbp|gel"
    r"|hkd|hrk|huf|idr|ils|inr|isk|jpy|kes|krw|kzt|lkr|mad|mkd|mxn|myr|ngn|nok|npr|nzd|pen|php|pkr"
    r"|pln|rmb|ron|rsd|rub|sar|sek|sgd|thb|try|twd|uah|usd|uyu|vnd|zar"
)
_CENT = r"c|cts?\.?|cents?|centimes?|¢|p|pence|gbx|öre|øre|ore|rp\.?|rappen|gr|snt|paise|分"
_WHOLE_MONEY = re.compile(f"(?:{_CURRENCY})?")
_CENTS = re.compile(f"(?:{_CURRENCY})?-?(?:{_CENT})|(?:{_CENT})(?:{_CURRENCY})")


def is_unit(text: str) -> bool:
    """Whether `convert` knows this unit."""
    return _conversion(text) is not None


def is_currency(text: str) -> bool:
    """Whether this is a currency, such as EUR or dollars."""
    return bool(text and _WHOLE_MONEY.fullmatch(_plain(text)))


def is_energy(text: str) -> bool:
    """Whether this is a unit of energy, such as kWh."""
    return _plain(text) in _ENERGY


def is_power(text: str) -> bool:
    """Whether this is a unit of power, such as kW."""
    return _plain(text) in _POWER


def convert(values: Floats, unit: str, hours: Floats) -> Floats:
    """Power in MW, a price per MWh, a speed in m/s, a temperature in °C, a flow in m³/s.

    Energy per row becomes mean power over that row's `hours`. A currency is never exchanged,
    but its cents become whole units.

    Raises:
        BadDataError: the unit is not known.
    """
    conversion = _conversion(unit)
    if conversion is None:
        raise BadDataError(f"the unit {unit!r} is not known; the known units are {KNOWN}")
    converted = (values - conversion.zero) * conversion.factor
    return converted / hours if conversion.per_row else converted


def _plain(text: str) -> str:
    # GBp is pence and GBP pounds; the ordinal sign often stands in for the degree sign.
    text = unicodedata.normalize("NFKC", text.replace("GBp", "p").replace("º", "°")).casefold()
    text = re.sub(r"\b(?:per|pro|par)\b", "/", text.replace("_", " "))
    return re.sub(r"[\s·⋅*^]|(?<=w)[-.](?=h)", "", text).replace("−", "-")


def _conversion(text: str) -> _Conversion | None:
    plain = _plain(text)
    if known := _POWER.get(plain) or _ENERGY.get(plain) or _OTHER.get(plain):
        return known
    money, slash, energy = plain.partition("/")
    if not slash or energy not in _ENERGY:
        return None
    if _WHOLE_MONEY.fullmatch(money):
        return _Conversion(1 / _ENERGY[energy].factor)
    if _CENTS.fullmatch(money):
        return _Conversion(0.01 / _ENERGY[energy].factor)
    return None
