"""From bytes to text. Legacy code pages decode as each other, so the content must settle it."""

import codecs
import re
from collections.abc import Sequence

from adapters.errors import BadDataError
from adapters.file.names import squeezed
from adapters.file.source import Source

HEAD_BYTES = 32_768
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
EAST_ASIAN = ("gb18030", "cp932", "cp949", "cp950", "euc_jp")
SINGLE_BYTE = ("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp1257", "cp850", "mac_roman")
# Words of dates and units, which a wrong code page all but never produces.
TELLING_WORDS = re.compile(
    r"(?i)\d年\d|\d[년시时時]|[万千]k?[w瓦]|兆瓦|[元円]/|日期|时间|时刻|負荷|负荷|時刻|時間|日時|日付|[км]вт|дата"
)


def detect_encoding(source: Source, wanted: Sequence[str]) -> str:
    """The file's own mark, else the encoding in which the `wanted` names are found."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if source.content.startswith(mark):
            return encoding
    head = source.content[:HEAD_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if source.content.isascii():
        return "utf-8"
    if names := [squeezed(name) for name in wanted if not name.isascii()]:
        for encoding in ("utf-8", SINGLE_BYTE[0], *EAST_ASIAN, *SINGLE_BYTE[1:]):
            text = squeezed(head.decode(encoding, "replace").replace("\ufffd", "x"))
            if all(name in text for name in names):
                return encoding
    return _likeliest(source.content)


def decode(source: Source, encoding: str) -> str:
    """The text. A stray byte spoils only its own cell."""
    try:
        text = source.content.decode(encoding, "replace")
    except UnicodeError as error:
        raise BadDataError(f"{source.name} is not {encoding} text; check `encoding`") from error
    return text.replace("\ufeff", "").rstrip("\0\x1a")


def _likeliest(content: bytes) -> str:
    text = content.decode("utf-8", "replace")
    spoilt = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - spoilt
    default = "utf-8" if sound >= 4 * spoilt else SINGLE_BYTE[0]
    head = content[:HEAD_BYTES]
    return max(
        (default, *EAST_ASIAN, "cp1251"),
        key=lambda encoding: len(TELLING_WORDS.findall(head.decode(encoding, "replace"))),
    )
