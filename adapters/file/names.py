"""What the words of a header say: which column is meant, its role in time, its unit."""

import re
import unicodedata
from typing import Literal

from adapters.units import is_currency, is_energy, is_unit

Role = Literal[
    "year", "month", "day", "day of year", "hour", "minute", "period", "time", "zone", "repeat"
]

LONGEST_NAME = 200
BRACKETED = re.compile(r"[(\[{<【〔]([^()\[\]{}<>【】〔〕]*)[)\]}>】〕]")
WORD_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
ROLE_WORDS: dict[Role, str] = {
    "year": "year yr yyyy jahr année annee año ano anno jaar rok år 年",
    "month": "month mo monat mois mes mês mese maand 月",
    "day": "day dy tag jour día dia giorno dag 日",
    "day of year": "doy dayofyear jday julianday",
    "hour": "hour hours hr h he hb stunde std heure heures hora ora uur godzina godz hodina"
    " timme tunti saat час 时 小时 時 시",
    "minute": "minute minutes min mn minuto minuut 分",
    "period": "period periode période periodo período interval intervall intervalo sp slot step"
    " block isp tp ptu mtu quarter quarterhour halfhour viertelstunde 时段 时点 コマ 時刻コード",
    "time": "time t ts timestamp datetime date dt epoch unix unixtime zeit uhrzeit zeitstempel"
    " zeitpunkt datum fecha data horodate tid tijd czas дата время 时间 时刻 日期 時刻 時間"
    " 日時 日付 年月日",
    "zone": "timezone timezonecode tz tzcd tzname zeitzone utcoffset",
    "repeat": "dst dstflag repeatedhour repeatedhourflag repeathourflag",
}
ROLES = {word: role for role, words in ROLE_WORDS.items() for word in words.split()}
# Words that qualify a role's name and leave it that role: "Settlement Period", "OPR_HR".
QUALIFIERS = re.compile(
    r"^(?:settlement|delivery|trading|trade|operating|oper|opr|market|local|utc|start|end|unix"
    r"|epoch|excel|time(?=step|slot|block|period)|liefer)+"
    r"|(?:ending|beginning|starting|start|end|von|bis|of(?:the)?day|number|no|nr|id|index|local"
    r"|utc|ms)+$"
)
END_WORDS = re.compile(
    r"\b(?:end|ended|ende|endzeit|bis|to|until|till?|tot|fin|fine|fim|slut|he|hasta)\b"
    r"|ending|^end[dt]|(?:interval|period|time|hour)end|结束|終了"
)
START_WORDS = re.compile(
    r"\b(?:start|starting|beginn?|anfang|von|van|fra|från|from|d[ée]but|desde|hb)\b"
    r"|beginning|^start|开始|開始"
)
UNIT_WORDS = "units?|uom|(?:maß|mass)?einheit|unit[ée]|unidad|unità|eenheid|enhe[dt]|单位|単位"
ISSUE_WORDS = re.compile(
    r"issue|creat|publi|updat|modif|export|generated|retriev|download|print|\brun\b|\bas of\b"
    r"|\bstand\b|erstellt|last ?changed|evaluated|extracted|更新|导出|发布|打印"
)
PRICE_WORDS = re.compile(
    r"price|preis|prix|precio|preço|prezzo|prijs|pris(?:er)?\b|\bcena|\bcosts?\b|价|価|цена"
    r"|\b(?:lmp|lbmp|rrp|mcp|smp)\b|[€$£]"
)
QUANTITY_WORDS = re.compile(
    r"consum|consomm|verbrauch|bezug|einspeis|usage|demand|\bload\b|generation|volume|menge|电量"
)
MULTIPLIERS = re.compile(r"(?i)\b(?:thousands?|millions?|tsd|mio|тыс|млн)\b|[x×*] ?10|百万")
# What is counted per kWh without being a price.
MEASURES = r"\b(?:[km]?g|t|lbs?|btu|[km]j|l|m3|kwh)\b|co2"
POWER_WORDS = re.compile(r"power|leistung|puissance|\bpv\b|solar|\bload\b")
WATTS = re.compile(r"(?i)(?<![a-z])[kmg]wh?(?![a-z])")


def folded(text: str) -> str:
    """The text in lower case, with plain characters and single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def squeezed(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", folded(text))


def words(text: str) -> list[str]:
    """The words of a name, however they are joined: `GMTHourEnding`, `hour_ending`."""
    return re.findall(r"[^\W_]+", folded(WORD_JOINT.sub(" ", text)))


def role_of(name: str) -> Role | None:
    """The part of a time that a column is named after. "Day-ahead load" names none."""
    bare = squeezed(BRACKETED.sub("", folded(name[:LONGEST_NAME])))
    return ROLES.get(bare) or ROLES.get(QUALIFIERS.sub("", bare))


def stamp_in(name: str) -> Literal["start", "end"] | None:
    """Which end of its interval a time column says that it holds."""
    spaced = _spaced(name)
    ends, starts = bool(END_WORDS.search(spaced)), bool(START_WORDS.search(spaced))
    return None if ends == starts else "end" if ends else "start"


def names_utc(name: str) -> bool:
    """Whether a name holds UTC or GMT, even run together with a word: `DATETIMEUTC`."""
    return bool(re.search(r"\b(?:utc|gmt)|(?:utc|gmt)\b", _spaced(name)))


def tells_of_issue(text: str) -> bool:
    """Whether a label is about when the data was made, not when it applies."""
    return bool(ISSUE_WORDS.search(" ".join(words(text))))


def unit_in(name: str) -> str | None:
    """The unit in a header: `Load [kW]`, `Load in kW`, `load_kw`, `price_eur_mwh`."""
    name = unicodedata.normalize("NFKC", name[-LONGEST_NAME:].replace("º", "°"))
    if "电" in name:  # 度 is a degree, and a kWh of electricity
        name = re.sub(r"(?<=[(\[/万])度", "kWh", name)
    bracketed = [text.strip() for text in BRACKETED.findall(name)]
    unit = next((text for text in reversed(bracketed) if _is_whole_unit(text)), None)
    for text in (*reversed(bracketed), BRACKETED.sub(" ", name)):
        unit = unit or _unit_among_words(text)
    if unit and is_energy(unit) and _speaks_of_price(name):
        cents = re.search(r"\b(?:ct|cents?|pence|öre|øre)\b", " ".join(words(name)))
        return f"{cents[0] if cents else ''}/{unit}"
    return unit


def odd_unit_in(name: str) -> str | None:
    """A bracket that speaks of watts in a way that `unit_in` does not follow: `[10 MW]`."""
    unit = unit_in(name)
    for text in BRACKETED.findall(unicodedata.normalize("NFKC", name)):
        if unit:
            is_odd = unit in text and bool(MULTIPLIERS.search(text))
        elif per := re.search(r"(?i)(?:/|per )\s*([kmg]wh?)", text):
            # It may be a price in an unknown currency, which would need converting.
            is_odd = folded(per[1]) == "kwh" and not re.search(
                MEASURES, folded(text[: per.start()])
            )
        else:
            is_odd = bool(WATTS.search(text)) or folded(text) == "kva"
        if is_odd:
            return str(text)
    return None


def may_be_price_or_energy(name: str) -> bool:
    """Whether a name such as "Price-responsive demand (MWh)" can be taken either way."""
    spaced = _spaced(name)
    return bool(
        (unit_in(name) or "").startswith("/")
        and QUANTITY_WORDS.search(spaced)
        and not re.search(r"[/€$£]|\b(?:per|pro|par)\b", f"{name} {spaced}")
        and not _names_currency(name)
    )


def _speaks_of_price(name: str) -> bool:
    spaced = _spaced(name)
    # A meter has a register for each tariff.
    is_tariff = "tarif" in spaced and not QUANTITY_WORDS.search(spaced)
    return bool(is_tariff or PRICE_WORDS.search(f"{spaced} {name}") or _names_currency(name))


def _names_currency(name: str) -> bool:
    """Just before the unit; elsewhere, PEN or MAD may be a place."""
    before = re.search(r"(\w+) (?:per |pro )?[kmg] ?wh\b", _spaced(name))
    return bool(before and len(before[1]) > 2 and is_currency(before[1]))


def _is_whole_unit(text: str) -> bool:
    # "(F)", "(K)" and "(C)" mark a forecast or a plant as often as a temperature.
    return is_unit(text) and text.casefold() not in ("f", "k", "c", "none")


def _unit_among_words(text: str) -> str | None:
    text = re.sub(r"(?<=[a-z]{2})(?=(?:[kKMG]Wh?|[KM]wh?)$)", " ", text)
    text = re.sub(r"(?<![\W万千兆亿])(?=[万千兆亿]+(?:[kK][wW]|瓦))", " ", text)
    text = re.sub(r"(?i)(?<=wh)\s*/\s*(?:\d+\s*min|hh|period|interval)\w*", "", text)
    # A size is part of a name, as in "PV 5 MW"; a label is not, as in "Unit 5 kW" or "pv_5_kw".
    text = re.sub(r"(?i)(?<![\w.])\d[\d.,^]*\s*[kmg]wh?\b(?=\s*\w)|^\W*x?\d.*", " ", text)
    text = re.sub(r"(?i)\s*/\s*|[\s_](?:per|pro)[\s_]", "/", text)
    tokens = [token for token in re.split(r"[\s_,;:]+|(?<=\w{3})[-.](?!\d)", text) if token]
    for last in reversed(range(len(tokens))):
        if last and is_unit(pair := f"{tokens[last - 1]}/{tokens[last]}"):
            return pair
        token = tokens[last]
        if last and re.fullmatch(r"(?i)k?g|(?:k?g|t)?co2(?:eq?)?", tokens[last - 1]):
            return None
        if len(token) > 1 and _is_whole_unit(token) and token.casefold() not in ("kt", "kn"):
            return token
        if token in ("w", "W") and last == len(tokens) - 1 and POWER_WORDS.search(_spaced(text)):
            return "W"
        # "Load/kW" and "price per kWh"; "g/kWh" and "EUR/MW" are something else.
        before, slash, after = token.partition("/")
        if slash and len(after) > 1 and is_unit(after):
            is_price = PRICE_WORDS.search(folded(text))
            if "/" in after or (is_energy(after) and is_price):
                return after
            if len(before) > 3 and before.isalpha() and not is_price:
                return after
    return None


def _spaced(text: str) -> str:
    return " ".join(words(text))
