"""Numbers and times as they are shown."""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import floor, log10


def fixed(value: float, decimals: int, sign: str = "") -> str:
    """With thousands marks, and never `-0`."""
    return f"{round(value, decimals) + 0.0:{sign},.{decimals}f}"


def decimals_for(values: Iterable[float], digits: int = 4) -> int:
    """The decimals that give the largest value about that many digits."""
    largest = max(map(abs, values), default=0.0)
    return 1 if largest < 1e-9 else min(max(digits - 1 - floor(log10(largest)), 0), 9)


def amount(value: float, sign: str = "", digits: int = 4) -> str:
    """A single figure, to about that many digits."""
    return "0" if abs(value) < 1e-9 else fixed(value, decimals_for([value], digits), sign)


def energy(value_mwh: float, sign: str = "") -> str:
    """MWh to a tenth, or finer where that would read as nothing."""
    return fixed(value_mwh, energy_decimals([value_mwh]), sign)


def energy_decimals(values_mwh: Iterable[float]) -> int:
    """For energies that stand together: thousandths if any is below 1 MWh."""
    return 3 if any(5e-4 < abs(mwh) < 1 for mwh in values_mwh) else 1


def money(value: float, currency: str = "", sign: str = "") -> str:
    """Whole units, or cents for small sums."""
    return f"{fixed(value, money_decimals([value]), sign)} {currency}".rstrip()


def money_decimals(values: Iterable[float]) -> int:
    """For sums that stand together: cents only if all are small."""
    return 2 if 0.005 <= max(map(abs, values), default=0.0) < 1000 else 0


def percent(part: float, whole: float, sign: str = "") -> str:
    """A share of the whole's magnitude; a dash where there is no whole."""
    return f"{fixed(100 * part / abs(whole), 1, sign)} %" if abs(whole) > 1e-9 else "-"


def gap_percent(gap: float) -> str:
    """Rounded up, since it is a bound."""
    return f"{-floor(-max(gap - 1e-9, 0) * 1e6) / 1e4 + 0.0:.4f} %"


def clock_labels(times: Sequence[str]) -> list[str]:
    """`HH:MM` of ISO times; in the repeated hour, with the offset."""
    seen = Counter(time[11:16] for time in times)
    return [time[11:16] + (time[19:] if seen[time[11:16]] > 1 else "") for time in times]
