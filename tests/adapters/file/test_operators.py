"""Made-up files in the layouts of operators' exports, on a plain day and at both clock changes."""

from dataclasses import dataclass, field
from datetime import UTC

import pytest

from tests.adapters.file.samples import counting
from tests.adapters.support import window

EUROPE = ("2026-01-15", "2026-03-29", "2026-10-25")
AMERICA = ("2026-01-15", "2026-03-08", "2026-11-01")
MDY = {"date_order": "mdy"}


@dataclass
class Layout:
    """A row's fields are those of `rows_of`."""

    header: str
    row: str
    column: str
    zone: str = "Europe/Berlin"
    step: int = 60
    keys: dict = field(default_factory=dict)
    factor: float = 1
    encoding: str = "utf-8"
    footer: str = ""


def rows_of(pattern, day, zone, step):
    whole = window(day, zone, step)
    for n, edge in enumerate(whole.edges[:-1]):
        start, end = whole.local(edge), whole.local(edge + step * 60)
        yield pattern.format(
            start=start,
            end=end,
            utc=start.astimezone(UTC),
            utc_end=end.astimezone(UTC),
            period=n + 1,
            hour_ending=start.hour + 1,
            interval=start.minute // step + 1,
            flag="NY"[start.fold],
            star="*" * start.fold,
            # Only the ends that lie near a clock change name their zone.
            mark=f" ({start:%Z})" * (start.hour in (2, 3)),
            end_mark=f" ({end:%Z})" * (end.hour in (2, 3)),
            value=100 + n,
        )


LAYOUTS = {
    "AEMO": Layout(
        "C,NEMP.WORLD,DEMAND,AEMO,PUBLIC,2026/01/16,04:40:01,0000000451,DEMAND,0000000451\n"
        "I,OPERATIONAL,ACTUAL,3,REGIONID,INTERVAL_DATETIME,LOAD,ADJUSTMENT,LASTCHANGED",
        'D,OPERATIONAL,ACTUAL,3,NSW1,"{end:%Y/%m/%d %H:%M:%S}",{value},0,"{end:%Y/%m/%d %H:%M}:09"',
        "LOAD",
        "Australia/Brisbane",
        30,
        {"stamp": "end"},
        footer='C,"END OF REPORT",51',
    ),
    "PJM": Layout(
        "datetime_beginning_utc,datetime_beginning_ept,zone,mw,is_verified",
        "{utc:%m/%d/%Y %I:%M:%S %p},{start:%m/%d/%Y %I:%M:%S %p},AE,{value},True",
        "mw",
        "America/New_York",
        keys=MDY,
    ),
    "ERCOT": Layout(
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointPrice,DSTFlag",
        "{start:%m/%d/%Y},{hour_ending},{interval},{value},{flag}",
        "SettlementPointPrice",
        "America/Chicago",
        15,
        MDY,
    ),
    "CAISO": Layout(
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,LMP_TYPE,MW",
        "{utc:%Y-%m-%dT%H:%M}-00:00,{utc_end:%Y-%m-%dT%H:%M}-00:00,{start:%Y-%m-%d},1,LMP,{value}",
        "MW",
        "America/Los_Angeles",
        keys={"where": {"LMP_TYPE": "LMP"}},
    ),
    "NYISO": Layout(
        '"Time Stamp","Time Zone","Name","PTID","LBMP ($/MWHr)"',
        '"{start:%m/%d/%Y %H:%M:%S}","{start:%Z}","CAPITL",61757,{value}',
        "LBMP",
        "America/New_York",
        5,
        MDY,
    ),
    "SPP": Layout(
        "Interval,GMTIntervalEnd,Settlement Location,LMP",
        "{end:%m/%d/%Y %H:%M:%S},{utc_end:%m/%d/%Y %H:%M:%S},A,{value}",
        "LMP",
        "America/Chicago",
        keys=MDY,
    ),
    "AESO": Layout(
        'Pool Price\n\n""\nDate (HE),Price ($),AIL Demand (MW)',
        '"{start:%m/%d/%Y} {hour_ending:02}{star}","3.20","{value}"',
        "AIL Demand",
        "America/Edmonton",
        keys=MDY,
    ),
    "Elexon periods": Layout(
        "SettlementDate,SettlementPeriod,System Price(£/MWh)",
        "{start:%Y-%m-%d}T00:00:00Z,{period},{value}",
        "System Price",
        "Europe/London",
        30,
        encoding="cp1252",
    ),
    "Elexon without names": Layout(
        "HDR,SYSTEM PRICES",
        "SSB,{start:%Y%m%d},{period},{value},4.5",
        "column 4",
        "Europe/London",
        30,
        footer="FTR,48",
    ),
    "NESO": Layout(
        "DATE_GMT,TIME_GMT,SETTLEMENT_DATE,SETTLEMENT_PERIOD,WIND",
        "{utc_end:%Y-%m-%d,%H:%M},{start:%Y-%m-%d},{period},{value}",
        "WIND",
        "Europe/London",
        30,
    ),
    "RTE": Layout(
        "Périmètre\tDate\tHeures\tConsommation\tPrévision J-1",
        "France\t{start:%Y-%m-%d\t%H:%M}\tND\t{value}\t",
        "Prévision J-1",
        "Europe/Paris",
        15,
        encoding="latin-1",
        footer="Données provisoires, sans garantie",
    ),
    "SMARD": Layout(
        "Datum;Anfang;Ende;Netzlast [MWh] Originalauflösungen",
        "{start:%d.%m.%Y;%H:%M};{end:%H:%M};{value},00",
        "Netzlast [MWh] Originalauflösungen",
        step=15,
        factor=4,
        encoding="utf-8-sig",
    ),
    "ENTSO-E": Layout(
        "MTU (CET/CEST),Area,Day-ahead Price (EUR/MWh)",
        "{start:%d/%m/%Y %H:%M:%S}{mark} - {end:%d/%m/%Y %H:%M:%S}{end_mark},BZN|FR,{value}",
        "Day-ahead Price",
        step=15,
    ),
    "Nord Pool": Layout(
        "Elspot Prices in EUR/MWh\nData was last updated 31-12-2026\n;Hours;SYS;SE1",
        "{start:%d-%m-%Y;%H}\u00a0-\u00a0{hour_ending:02};{value},00;3,2",
        "SYS",
        encoding="latin-1",
    ),
    "REE": Layout(
        "id;name;geoname;value;datetime",
        "600;Precio mercado SPOT;España;{value};{start:%Y-%m-%dT%H:%M:%S%z}",
        "value",
        "Europe/Madrid",
    ),
    "Terna": Layout(
        "Date,Total Load [MW],Bidding Zone",
        "{start:%d/%m/%Y %H:%M:%S},{value},Italy",
        "Total Load",
        "Europe/Rome",
        15,
        footer="Applied filters: Date is on or after 15/01/2026",
    ),
    "Fluvius": Layout(
        "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);Volume;Eenheid",
        "{start:%d-%m-%Y;%H:%M:%S};{end:%d-%m-%Y;%H:%M:%S};{value},0;kWh",
        "Volume",
        step=15,
        factor=0.004,
    ),
    "TEPCO": Layout(
        "2026/1/16 5:40 UPDATE\n供給力(万kW),時間帯,更新日\n5000,17:00〜18:00,1/15\n\n"
        "DATE,TIME,当日実績(万kW),使用率(%)",
        "{start:%Y/%m/%d},{start.hour}:00,{value},80",
        "当日実績(万kW)",
        "Asia/Tokyo",
        factor=10,
        encoding="cp932",
    ),
    "JEPX": Layout(
        "受渡日,時刻コード,システムプライス(円/kWh)",
        "{start:%Y/%m/%d},{period},{value}",
        "システムプライス",
        "Asia/Tokyo",
        30,
        factor=1000,
        encoding="cp932",
    ),
    "German Excel": Layout(
        "Datum;Uhrzeit;Leistung in kW;;",
        "{start:%d.%m.%Y;%H:%M:%S};{value}.000,00;;",
        "Leistung",
        encoding="cp1252",
        footer=";;;;\nSumme;;1.234,00;;",
    ),
    "French Excel": Layout(
        "Date de début;Date de fin;Valeur (en kW)",
        "{start:%d/%m/%Y %H:%M};{end:%d/%m/%Y %H:%M};{value}\u00a0000,00",
        "Valeur",
        encoding="cp1252",
    ),
    "offsets in a column": Layout(
        "time,UTC offset,load", "{start:%Y-%m-%d %H:%M},{start:%z},{value}", "load"
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(read, name):
    layout = LAYOUTS[name]
    for day in AMERICA if layout.zone.startswith("America") else EUROPE:
        when = (day, layout.zone, layout.step)
        rows = list(rows_of(layout.row, *when))
        content = "\r\n".join([layout.header, *rows, layout.footer]).encode(layout.encoding)
        expected = [value * layout.factor for value in counting(len(rows))]
        assert read(content, *when, column=layout.column, **layout.keys) == expected, day


def test_a_flag_tells_the_repeated_hour_in_any_order(read):
    layout = LAYOUTS["ERCOT"]
    when = (AMERICA[-1], layout.zone, layout.step)
    rows = list(rows_of(layout.row, *when))
    rows[4:12] = rows[8:12] + rows[4:8]
    assert read([layout.header, *rows], *when, column=layout.column, **MDY) == counting(100)
