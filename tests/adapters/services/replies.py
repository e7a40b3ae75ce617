"""Synthetic replies in the shape of the services' own, and the recorded ones."""

from datetime import UTC, datetime, timedelta

from tests.loopback import Answer
from tests.shared import SHARED


def recorded(name):
    return Answer((SHARED / "services" / "replies" / name).read_bytes())


def epoch(text):
    return int(datetime.fromisoformat(text).timestamp())


def time_series(points, start="2026-01-14T23:00Z", hours=24, minutes=60, **fields):
    """An ENTSO-E `TimeSeries` of one period. `points` is a list, or values by position."""
    is_price = "production" not in fields and not fields.get("load")
    points = points if isinstance(points, dict) else dict(enumerate(points, 1))
    end = datetime.fromisoformat(start) + timedelta(hours=hours)
    tags = {
        "curveType": fields.get("curve", "A03"),
        "contract_MarketAgreement.type": fields.get("contract", "A01" if is_price else None),
        "classificationSequence_AttributeInstanceComponent.position": fields.get("auction"),
        "currency_Unit.name": fields.get("currency", "EUR" if is_price else None),
        f"{'price' if is_price else 'quantity'}_Measure_Unit.name": fields.get(
            "unit", "MWH" if is_price else "MAW"
        ),
        "MktPSRType": fields.get("production") and f"<psrType>{fields['production']}</psrType>",
    }
    value_tag = "price.amount" if is_price else "quantity"
    return (
        "<TimeSeries>"
        + "".join(f"<{tag}>{text}</{tag}>" for tag, text in tags.items() if text)
        + f"<Period><timeInterval><start>{start}</start><end>{end:%Y-%m-%dT%H:%MZ}</end>"
        + f"</timeInterval><resolution>PT{minutes}M</resolution>"
        + "".join(
            f"<Point><position>{place}</position><{value_tag}>{value}</{value_tag}></Point>"
            for place, value in points.items()
        )
        + "</Period></TimeSeries>"
    )


def market_document(*series):
    root = "Publication_MarketDocument"
    return Answer(f'<{root} xmlns="urn:synthetic:7:3">{"".join(series)}</{root}>')


def acknowledgement(text, status=200):
    root = "Acknowledgement_MarketDocument"
    reason = f"<Reason><code>999</code><text>{text}</text></Reason>"
    return Answer(f'<{root} xmlns="urn:synthetic:7:0">{reason}</{root}>', status)


def open_meteo(value_at, unit):
    """A server that answers just what was asked, with `value_at(epoch seconds)`."""

    def answer(request):
        spacings = {"hourly": 3600, "minutely_15": 900, "daily": 86400}
        (block,) = spacings.keys() & request.query.keys()
        first, last = (epoch(f"{request.query[key]}T00:00Z") for key in ("start_date", "end_date"))
        times = list(range(first, last + 86400, spacings[block]))
        variable = request.query[block]
        return Answer(
            {
                "latitude": 52.5,
                "longitude": 13.4,
                "utc_offset_seconds": 0,
                f"{block}_units": {"time": "unixtime", variable: unit},
                block: {"time": times, variable: [value_at(time) for time in times]},
            }
        )

    return answer


def utc_text(instant, form="%Y-%m-%dT%H:%M:%SZ"):
    return format(datetime.fromtimestamp(instant, UTC), form)
