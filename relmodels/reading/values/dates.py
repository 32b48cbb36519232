"""Parse a column of dates, with one order of day, month and year for all its cells.

Arrow splits each cell into day, time and zone. Days and zones repeat, so only the distinct ones reach Python.
"""

import re
from datetime import date
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from relmodels.core.limits import FEWEST_OBSERVATIONS, YEARS
from relmodels.reading.options import ReadOptions
from relmodels.reading.table import Table
from relmodels.reading.values.day_spellings import ORDERS, day_of, has_month_name
from relmodels.reading.vocabulary import BLANKS

# The words for a.m. and p.m. They are in NFKD like the cells, since older Arrow can't compose Korean syllables.
HALF = normalize("NFKD", r"[ap]\.? ?m\b\.?|上午|下午|午前|午後|오전|오후|vorm\.?|nachm\.?")
AFTERNOON = ("p", "下午", "午後", normalize("NFKD", "오후"), "nachm")
# What comes before the hour's colon, and what comes after it.
UP_TO_HOUR = rf"^(?P<day>.*?)[ t,]+(?:(?P<before>{HALF}) ?)?(?P<hour>\d\d?)$"
FROM_MINUTE = rf"^(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?P<after>{HALF})?(?P<zone>.*)$"
TIME_WITHOUT_COLON = normalize("NFKD", r" (\d\d?) ?(?:h|時|时|点|시|\.) ?(\d\d)(?:\.\d\d| ?(?:min|m|分|분).*)?$")
ZONE = re.compile(
    r" *(?:(?:uhr|uur|h|hs|hrs?|horas?|heures?|godz|[^\x00-\x7f]+)\b\.?)?"
    r" *\(?(?P<name>[a-z]*)\)? *(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?: *[a-z]{3,4}| *[(\[].*[)\]])?"
)
RESPELLINGS = (
    (r"/date\((\d+)(?:[-+]\d{4})?\)/", r"\1"),  # .NET's JSON
    (r"((?:19|20)\d\d)([01]\d)([0-3]\d)t?([0-2]\d)([0-5]\d)([0-5]\d)(z?)", r"\1-\2-\3 \4:\5:\6\7"),
    (r"(.*:\d\d) [a-z]+/[a-z_/-]+", r"\1"),  # A zone's own name, after its local time
)
# Left out because they name several zones: CST, IST and BST.
ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3},
    **{"msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6},
    **{"pst": -8, "pdt": -7},
}
LOCAL_ZONES = ("", "cst", "ist", "bst")
# Dates as numbers: the range, the seconds in one unit, and the epoch. Excel's days come first, then Unix time.
NUMBERED = (
    (10_000, 80_000, 86_400, "1899-12-30"),
    (3e8, 5e9, 1, "1970-01-01"),
    (3e11, 5e12, 1e-3, "1970-01-01"),
)
SAMPLE = 200
_FIRST_AND_LAST = pd.Timestamp(YEARS[0], 1, 1), pd.Timestamp(YEARS[-1], 12, 31, 23, 59, 59)
_DIGITS = re.compile(r"\d\d|\d\W+\d")
_ISO_DAY = re.compile(r"(19|20)\d\d-[01]\d-[0-3]\d($|[ T]\d\d:)")


def holds_dates(table: Table, column: str, *, numbers: bool = False) -> bool:
    """Whether most filled cells are dates. Only a column's name can justify taking `numbers` for dates."""
    cells = table.sample(column)
    cells = cells[:: len(cells) // SAMPLE + 1]
    return table.once(f"dates {numbers}", column, lambda: are_mostly_dates(cells, numbers=numbers))


def are_mostly_dates(texts: list[str], *, numbers: bool = False) -> bool:
    # Most columns are told at a glance: a date is short, and has several digits beside other signs.
    likely = sum(len(text) < 90 and bool(_DIGITS.search(text)) and (numbers or not text.isdigit()) for text in texts)
    if likely <= len(texts) / 2:
        return False
    if sum(map(bool, map(_ISO_DAY.match, texts))) > len(texts) / 2:
        return True
    cells = _filled(pd.Series(texts, dtype=pd.StringDtype("pyarrow")))
    is_number = cells.str.fullmatch(r"-?\d+([.,]\d+)?")
    is_version = cells.str.fullmatch(r"v?(?:\d\.\d\d?\.\d\d?|\d\d\.\d\d?\.\d)") & (not numbers)
    days = _split(cells[~is_number & ~is_version])["day"]
    dated = sum(len(day) < 50 and any(day_of(day, order) for order in ORDERS) for day in days)
    if numbers:
        dated += int(_from_numbers(cells[is_number], None).notna().sum()) + cells.str.fullmatch(r"\d{8}").sum()
    return dated > len(cells) / 2


def read_dates(table: Table, column: str, options: ReadOptions) -> pd.Series:
    """Parse a column as local times in the chosen zone, NaT where blank. A time with no zone is taken as written."""
    stamps = _parsed(table, column, options)
    if stamps.isna().any():
        raise table.fault(stamps.isna().idxmax(), column, "is not a date like the others. Correct it, or blank it.")
    if (outside := ~stamps.between(*_FIRST_AND_LAST)).any():
        raise table.fault(
            outside.idxmax(), column, f"is outside the years {YEARS[0]} to {YEARS[-1]}. Correct the year."
        )
    return stamps.reindex(table.cells.index)


def dates_among(table: Table, column: str, options: ReadOptions) -> pd.Series:
    """Parse a column as `read_dates` does, but give NaT instead of an error for a cell that is not a date."""
    stamps = _parsed(table, column, options)
    return stamps[stamps.between(*_FIRST_AND_LAST)].reindex(table.cells.index)


def _parsed(table: Table, column: str, options: ReadOptions) -> pd.Series:
    return table.once(f"parsed {options.timezone} {options.date_order}", column, lambda: _parse(table, column, options))


def _parse(table: Table, column: str, options: ReadOptions) -> pd.Series:
    """Parse the non-blank cells as times, with NaT for those that are not dates."""
    if column in table.times:
        times = table.times[column].dropna()
        return pd.Series(_in_zone(times.to_numpy("M8[s]"), options.timezone), index=times.index)
    cells = _filled(table.cells[column])
    is_number = cells.str.fullmatch(r"(?:\d{5}([.,]\d+)?|\d{9,13}(\.\d+)?)")
    if not is_number.any():
        return _from_text(table, column, cells, options)
    return pd.concat(
        [_from_numbers(cells[is_number], options.timezone), _from_text(table, column, cells[~is_number], options)]
    ).reindex(cells.index)


def _filled(cells: pd.Series) -> pd.Series:
    cells = cells.str.lower()
    cells = cells[~cells.isin(BLANKS)]
    first = cells.array[:SAMPLE].to_numpy(object)
    for pattern, usual in RESPELLINGS:
        if any(map(re.compile(pattern).fullmatch, first)):
            cells = cells.str.replace(f"^{pattern}$", usual, regex=True)
    return cells


def _from_numbers(cells: pd.Series, zone: str | None) -> pd.Series:
    numbers = cells.str.replace(",", ".").to_numpy(object).astype(float)
    stamps = np.full(len(cells), np.datetime64("NaT"), dtype="M8[s]")
    for low, high, seconds, origin in NUMBERED:
        within = (low <= numbers) & (numbers < high)
        moments = np.datetime64(origin, "s") + np.round(numbers[within] * seconds).astype("m8[s]")
        stamps[within] = _in_zone(moments, zone) if origin == "1970-01-01" else moments
    return pd.Series(stamps, index=cells.index)


def _in_zone(utc: np.ndarray, zone: str | None) -> np.ndarray:
    if zone is None:
        return utc
    # Years that no zone's rules reach are refused later, with their row.
    sane = (utc > np.datetime64("1900")) & (utc < np.datetime64("2200"))
    local = utc.copy()
    local[sane] = pd.DatetimeIndex(utc[sane], tz="UTC").tz_convert(zone).tz_localize(None).to_numpy()
    return local


def _split(cells: pd.Series) -> pd.DataFrame:
    text = pa.array(cells, pa.large_string())
    if cells.str.contains(r"[^ -~]|  ").any():
        text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKD"), r"\s+", " ")
    if not cells.iloc[:SAMPLE].str.contains(":").any():
        text = pc.replace_substring_regex(text, TIME_WITHOUT_COLON, r" \1:\2")
    halves = pc.list_slice(pc.split_pattern(text, ":", max_splits=1), 0, 2, return_fixed_size_list=True)
    parts = _extracted(pc.list_element(halves, 0), UP_TO_HOUR) | _extracted(pc.list_element(halves, 1), FROM_MINUTE)
    timed = pc.and_(pc.is_valid(parts["hour"]), pc.is_valid(parts["minute"]))
    parts = {name: pc.if_else(timed, part, text if name == "day" else None) for name, part in parts.items()}
    columns = {name: pd.array(pc.fill_null(part, ""), dtype=cells.dtype) for name, part in parts.items()}
    frame = pd.DataFrame(columns, index=cells.index)
    if (late := frame["zone"].str.contains(r"(?:^| )\d{4}$")).any():  # Tue Mar 5 14:00:00 CET 2024
        frame["day"] = frame["day"].mask(late, frame["day"] + " " + frame["zone"].str[-4:])
        frame["zone"] = frame["zone"].mask(late, frame["zone"].str[:-4].str.strip())
    return frame


def _extracted(texts: pa.Array, pattern: str) -> dict[str, pa.Array]:
    distinct = pc.unique(texts)
    found, positions = pc.extract_regex(distinct, pattern), pc.index_in(texts, distinct)
    return {field.name: pc.struct_field(found, field.name).take(positions) for field in found.type}


def _as_iso(cells: pd.Series) -> tuple[np.ndarray, pd.Series] | None:
    """The clock times and the zones of a column that is all in ISO form, which Arrow reads much faster."""
    if not len(cells) or not _ISO_DAY.match(cells.iloc[0].upper()):
        return None
    try:
        stamps = pc.ascii_upper(pa.array(cells.str.slice(0, 19))).cast(pa.timestamp("s"))
    except pa.ArrowInvalid:
        return None
    zones = cells.str.slice(19).str.lstrip(".0123456789")
    is_iso = all(re.fullmatch(r"z?|[-+]\d\d:?\d\d", zone) for zone in zones.unique())
    return (np.asarray(stamps).copy(), zones) if is_iso else None


def _as_written(table: Table, column: str, cells: pd.Series, order: str | None) -> tuple[np.ndarray, pd.Series]:
    parts = _split(cells)
    codes, texts = pd.factorize(parts["day"])
    days = np.array(_days(table, column, parts["day"], list(texts), order), dtype="M8[s]")[codes]
    return days + _time_of_day(parts), parts["zone"]


def _from_text(table: Table, column: str, cells: pd.Series, options: ReadOptions) -> pd.Series:
    iso = _as_iso(cells) if options.date_order in (None, "ymd") else None
    stamps, written_zones = iso or _as_written(table, column, cells, options.date_order)
    days = stamps.astype("M8[D]")
    has_many_days = len(pd.unique(days.view(np.int64))) >= FEWEST_OBSERVATIONS
    codes, zones = pd.factorize(written_zones)
    offsets = np.array([_offset(zone) for zone in zones], dtype=float)[codes]
    if "utc" in column.lower():  # GitLab: "Created At (UTC)"
        offsets[np.isnan(offsets)] = 0
    stamps[np.isinf(offsets)] = np.datetime64("NaT")
    # Times that all show the same clock, such as local midnight, only say which day is meant.
    clocks = pd.unique((stamps - days)[~np.isnat(stamps)])
    if has_many_days and len(clocks) == 1 and not (options.timezone and clocks[0]):
        return pd.Series(stamps, index=cells.index)
    in_utc = not options.timezone and not offsets.any()
    if has_many_days and in_utc and _are_midnights_elsewhere(clocks):
        return pd.Series(stamps, index=cells.index).dt.round("D").astype("M8[s]")
    zoned = np.isfinite(offsets)
    stamps[zoned] = _in_zone(stamps[zoned] - offsets[zoned].astype("m8[s]"), options.timezone)
    return pd.Series(stamps, index=cells.index)


def _are_midnights_elsewhere(clocks: np.ndarray) -> bool:
    """Whether the UTC times are two whole hours, one apart, as local midnight is in a zone with summer time."""
    hours = clocks / np.timedelta64(1, "h")
    return len(hours) == 2 and not np.any(hours % 1) and np.ptp(hours) in (1, 23)


def _time_of_day(parts: pd.DataFrame) -> np.ndarray:
    hour, minute, second = (
        np.asarray(pc.cast(pa.array("0" + parts[name]), pa.int64())) for name in ("hour", "minute", "second")
    )
    half = parts["before"] + parts["after"]
    afternoon = half.str.startswith(AFTERNOON).to_numpy(bool)
    hour = np.where((half != "").to_numpy(bool) & (hour <= 12), hour % 12 + 12 * afternoon, hour)
    seconds = (hour * 3600 + minute * 60 + np.minimum(second, 59)).astype("m8[s]")
    seconds[(hour * 60 + minute > 24 * 60) | (minute > 59) | (second > 60)] = np.timedelta64("NaT")
    return seconds


def _offset(zone: str) -> float:
    """A zone's offset from UTC in seconds: NaN for a local time, and infinite for text that is not a zone."""
    found = ZONE.fullmatch(zone)
    if found and found["sign"]:
        return float(f"{found['sign']}{int(found['hours']) * 3600 + int(found['minutes'] or 0) * 60}")
    if found and found["name"] in ZONE_HOURS:
        return ZONE_HOURS[found["name"]] * 3600.0
    return np.nan if found and (found["name"] in LOCAL_ZONES or 3 <= len(found["name"]) <= 4) else np.inf


def _days(table: Table, column: str, cells: pd.Series, texts: list[str], order: str | None) -> list[date | None]:
    if order or all(re.match(r"\d{4}", text) for text in texts):
        return [day_of(text, order or "ymd") for text in texts]
    # A cell that is no date in any order, such as "TBD", says nothing about the order of the others.
    dated = [text for text in texts if any(day_of(text, order) for order in ORDERS)]
    days = dict(zip(dated, _in_likeliest_order(table, column, cells, dated), strict=True))
    return [days.get(text) for text in texts]


def _in_likeliest_order(table: Table, column: str, cells: pd.Series, texts: list[str]) -> list[date | None]:
    readings = {order: [day_of(text, order) for text in texts] for order in ORDERS}
    fewest = min(days.count(None) for days in readings.values())
    readings = {order: days for order, days in readings.items() if days.count(None) == fewest}
    if not texts:
        return []
    if "ymd" in readings and len(readings) > 1:
        readings = _by_place_of_year(readings, texts)
    first, *others = readings.values()
    if fewest or all(days == first for days in others):
        return first
    if all(re.search(r"\d\. ?\d\d?\. ?\d", text) for text in texts):  # no country puts the month first with dots
        return readings["dmy"]
    if (settled := _order_elsewhere(table, column) or _evenly_spaced(readings)) in readings:
        return readings[str(settled)]
    text = next(text for text, one, other in zip(texts, first, others[0], strict=True) if one != other)
    raise table.fault(
        (cells == text).idxmax(),
        column,
        "may have the day or the month first, and no other date tells. Add --date-order dmy or --date-order mdy.",
    )


def _by_place_of_year(readings: dict[str, list[date | None]], texts: list[str]) -> dict[str, list[date | None]]:
    """Decide whether a two-digit year comes first or last, and keep the readings that agree.

    Days of the month mistaken for years would spread the dates over decades.
    """
    spans = {order: np.ptp([day.toordinal() for day in days if day] or [0]) for order, days in readings.items()}
    others = {order: days for order, days in readings.items() if order != "ymd"}
    if 3 * spans["ymd"] < min(spans[order] for order in others) and not has_month_name(texts[0]):
        return readings if _evenly_spaced(others) else {"ymd": readings["ymd"]}
    return others


def _order_elsewhere(table: Table, column: str) -> str | None:
    """The order of day and month that the other date columns show, or None.

    An export writes all its dates one way, and an Updated column may have a day past the twelfth.
    """
    shown = set()
    for other in table.columns:
        if other != column and holds_dates(table, other):
            for order, pattern in (("dmy", r"(1[3-9]|[23]\d)[-/]\d\d?[-/]"), ("mdy", r"\d\d?[-/](1[3-9]|[23]\d)[-/]")):
                if table.cells[other].str.match(pattern).any():
                    shown.add(order)
    return shown.pop() if len(shown) == 1 else None


def _evenly_spaced(readings: dict[str, list[date | None]]) -> str | None:
    """The only order in which the dates are evenly spaced, or None.

    This tells the first of each month, for over a year, from the first twelve days of each January.
    """
    even = []
    for order, days in readings.items():
        gaps = np.diff(sorted({day.toordinal() for day in days if day}))
        if len(gaps) >= 4 and gaps.max() <= 1.15 * gaps.min():
            even.append(order)
    return even[0] if len(even) == 1 else None
