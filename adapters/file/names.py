"""What the words of a header say: which column is meant, its role in time, its unit."""

import re
import unicodedata
from typing import Literal

from adapters.units import is_energy, is_unit

Role = Literal["year", "month", "day", "hour", "minute", "period", "time", "zone"]

LONGEST_NAME = 200
BRACKETED = re.compile(r"[(\[{<【〔]([^()\[\]{}<>【】〔〕]*)[)\]}>】〕]")
ROLE_WORDS: dict[Role, str] = {
    "year": "year yr yyyy jahr année annee año ano anno jaar rok år 年",
    "month": "month mo monat mois mes mês mese maand 月",
    "day": "day dy tag jour día dia giorno dag 日",
    "hour": "hour hours hr h he hb stunde std heure heures hora ora uur godzina godz hodina"
    " timme tunti saat час 时 小时 時 시",
    "minute": "minute minutes min minuto minuut 分",
    "period": "period periode période periodo período interval intervall intervalo sp slot step"
    " block isp tp ptu mtu quarter quarterhour halfhour viertelstunde 时段 时点 コマ 時刻コード",
    "time": "time t ts timestamp datetime date dt epoch unix unixtime zeit uhrzeit zeitstempel"
    " zeitpunkt datum fecha data horodate tid tijd czas дата время 时间 时刻 日期 時刻 時間"
    " 日時 日付 年月日",
    "zone": "timezone tz zeitzone utcoffset",
}
ROLES = {word: role for role, words in ROLE_WORDS.items() for word in words.split()}
# Words that qualify a role's name and leave it that role: "Settlement Period", "OPR_HR".
QUALIFIERS = re.compile(
    r"^(?:settlement|delivery|trading|trade|operating|oper|opr|market|local|utc|start|end|unix"
    r"|epoch|excel|time(?=step|slot|block|period)|liefer)+"
    r"|(?:ending|beginning|starting|start|end|von|bis|of(?:the)?day|number|no|nr|id|index|local"
    r"|utc|ms)+$"
)
END_WORDS = {
    "end",
    "ending",
    "ended",
    "ende",
    "endzeit",
    "bis",
    "to",
    "until",
    "till",
    "fin",
    "he",
    "hasta",
}
START_WORDS = {"start", "starting", "begin", "beginning", "beginn", "von", "from", "hb"}
ISSUE_WORDS = re.compile(
    r"issue|creat|publi|updat|modif|export|generated|retriev|download|print|\brun\b|\bas of\b"
    r"|\bstand\b|erstellt"
)
PRICE_WORDS = re.compile(
    r"price|preis|prix|precio|preço|prezzo|prijs|pris|cena|tarif|cost|\blmp\b|\brrp\b|价|価|цена|[€$£]"
)
POWER_WORDS = re.compile(r"power|leistung|puissance|\bpv\b|solar|\bload\b")
WATTS = re.compile(r"(?i)(?<![a-z])[kmg]wh?(?![a-z])")


def folded(text: str) -> str:
    """The text in lower case, with plain characters and single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def squeezed(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", folded(text))


def words(text: str) -> list[str]:
    """The words of a name, however they are joined: `HourEnding`, `hour_ending`."""
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def role_of(name: str) -> Role | None:
    """The part of a time that a column is named after. "Day-ahead load" names none."""
    bare = squeezed(BRACKETED.sub("", folded(name[:LONGEST_NAME])))
    return ROLES.get(bare) or ROLES.get(QUALIFIERS.sub("", bare))


def stamp_in(name: str) -> Literal["start", "end"] | None:
    """Which end of its interval a time column says that it holds."""
    found = set(words(name))
    ends = bool(found & END_WORDS or re.search(r"ending|^end[dt]|结束|終了", squeezed(name)))
    starts = bool(found & START_WORDS or re.search(r"beginning|^start|开始|開始", squeezed(name)))
    return None if ends == starts else "end" if ends else "start"


def tells_of_issue(text: str) -> bool:
    """Whether a label is about when the data was made, not when it applies."""
    return bool(ISSUE_WORDS.search(" ".join(words(text))))


def unit_in(name: str) -> str | None:
    """The unit in a header: `Load [kW]`, `Load in kW`, `load_kw`, `price_eur_mwh`."""
    name = unicodedata.normalize("NFKC", name[-LONGEST_NAME:].replace("º", "°"))
    bracketed = [text.strip() for text in BRACKETED.findall(name)]
    unit = next((text for text in reversed(bracketed) if _is_whole_unit(text)), None)
    for text in (*reversed(bracketed), BRACKETED.sub(" ", name)):
        unit = unit or _unit_among_words(text)
    if unit and is_energy(unit) and PRICE_WORDS.search(" ".join([*words(name), name])):
        cents = re.search(r"\b(?:ct|cents?|pence|öre|øre)\b", " ".join(words(name)))
        return f"{cents[0] if cents else ''}/{unit}"
    return unit


def odd_unit_in(name: str) -> str | None:
    """A bracket that speaks of watts in a way that `unit_in` does not follow: `[10 MW]`."""
    for text in BRACKETED.findall(unicodedata.normalize("NFKC", name)):
        if WATTS.search(text) and not re.search(r"(?i)(?:/|per )\s*[kmg]w", text):
            return str(text)
    return None


def _is_whole_unit(text: str) -> bool:
    # "(F)", "(K)" and "(C)" mark a forecast or a plant as often as a temperature.
    return is_unit(text) and text.casefold() not in ("f", "k", "c", "none")


def _unit_among_words(text: str) -> str | None:
    text = re.sub(r"(?<=[a-z]{2})(?=(?:[kKMG]Wh?|[KM]wh?)$)", " ", text)
    text = re.sub(r"(?<![\W万千兆])(?=[万千兆]+(?:[kK][wW]|瓦))", " ", text)
    text = re.sub(r"(?i)(?<=wh)\s*/\s*(?:\d+\s*min|period|interval)\w*", "", text)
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
