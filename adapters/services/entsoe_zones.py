"""Bidding zones by their short names, and the Energy Identification Codes (EIC) behind them."""

import re
import string
from difflib import get_close_matches

ZONES = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "GR": "10YGR-HTSO-----Y",
    "HR": "10YHR-HEP------M",
    "HU": "10YHU-MAVIR----U",
    "IE-SEM": "10Y1001A1001A59C",
    "IT-CALA": "10Y1001C--00096J",
    "IT-CNOR": "10Y1001A1001A70O",
    "IT-CSUD": "10Y1001A1001A71M",
    "IT-NORD": "10Y1001A1001A73I",
    "IT-SARD": "10Y1001A1001A74G",
    "IT-SICI": "10Y1001A1001A75E",
    "IT-SUD": "10Y1001A1001A788",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "ME": "10YCS-CG-TSO---S",
    "MK": "10YMK-MEPSO----8",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "RO": "10YRO-TEL------P",
    "RS": "10YCS-SERBIATSOV",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
}
_ALPHABET = string.digits + string.ascii_uppercase + "-"


def zone_code(zone: str) -> str:
    """The EIC of a short name such as `DE-LU` or `dk_1`, or the EIC that was given.

    Raises:
        ValueError: it is neither.
    """
    zone = zone.upper()
    for name, code in ZONES.items():
        if re.sub("[-_ ]", "", zone) == name.replace("-", ""):
            return code
    if re.fullmatch(r"\d\d[A-Z][0-9A-Z-]{13}", zone):
        return zone
    near = [name for name in ZONES if name[:2] == zone[:2]] or get_close_matches(zone, ZONES)
    raise ValueError(
        f"is neither a 16-character EIC code nor a known zone; try {', '.join(near or ZONES)}"
    )


def is_mistyped(code: str) -> bool:
    """Whether an EIC's last character, its checksum, disagrees with the rest."""
    total = sum(_ALPHABET.index(sign) * (16 - place) for place, sign in enumerate(code[:15]))
    return _ALPHABET[36 - (total - 1) % 37] != code[15]
