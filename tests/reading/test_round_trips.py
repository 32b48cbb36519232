"""Random histories, written in random dialects, must read back as they were."""

import csv
import io
import os
import random
from datetime import UTC, datetime, timedelta, timezone
from itertools import accumulate

import pytest

from relmodels import InputError, read
from relmodels.reading.formats.files import read_table

SEEDS = range(int(os.environ.get("ROUND_TRIPS", "40")))
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "gb18030")
DATES = ("%F %T", "%d/%b/%y %I:%M %p", "%m/%d/%Y %H:%M", "%d/%m/%y", "%d.%m.%Y %H:%M", "%B %d, %Y", "%Y/%m/%d", "iso")
TITLES = ("Crash", 'Says "no"; then, quits', "Two\nlines", "a\tb | c", "Déjà vu", "12", "Total", "2020-01-01", "")


def dialect(rng, header, rows, total=None):
    order = rng.sample(range(len(header)), len(header))
    spell = rng.choice([str, str.upper, str.lower, " {} ".format])
    rows = rows[:: rng.choice([1, -1])] if len(header) > 1 else rows
    table = [[spell(header[n]) for n in order], *([row[n] for n in order] for row in rows)]
    for _ in range(rng.randrange(3)):
        table.insert(rng.randrange(len(table) + 1), rng.choice([[], [""] * len(header)]))
    if rng.random() < 0.3:
        table = [[rng.choice(["Défauts of release 2.1", "Export; all teams, 2024"])], *[[]] * rng.randrange(2), *table]
    if total and order[0] == 0 and len(header) > 1 and rng.random() < 0.5:
        table.append(["Total", *[total] * (len(header) - 1)])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=rng.choice(["\n", "\r\n"]),
    ).writerows(table)
    return text.getvalue().encode(rng.choice(ENCODINGS))


@pytest.mark.parametrize("seed", SEEDS)
def test_intervals(saved, seed):
    rng = random.Random(seed)
    scale = 10 ** rng.randrange(5)
    values = [round(rng.expovariate(1 / scale), 2) for _ in range(rng.randrange(6, 60))]
    thousands, point = rng.choice([("", "."), ("", ","), (",", "."), (".", ","), ("\u00a0", ",")])
    name, column = rng.choice([("interval", values), ("IF", values), ("FT", list(accumulate(values)))])
    cells = [f"{value:,.2f}".translate({ord(","): thousands, ord("."): point}) for value in column]
    if rng.random() < 0.3:
        content = dialect(rng, [name], [[cell] for cell in cells])
    else:
        content = dialect(rng, ["FN", name], list(enumerate(cells, 1)), total="99")
    history = read(saved(content))
    assert (history.kind, history.values.tolist()) == ("intervals", values)


@pytest.mark.parametrize("seed", SEEDS)
def test_counts(saved, seed):
    rng = random.Random(seed)
    most = rng.choice([2, 10, 900])
    values = [rng.randrange(most) for _ in range(rng.randrange(6, 60))]
    weeks = [f"{datetime(2023, 1, 16) + timedelta(weeks=n):%d/%m/%Y}" for n in range(len(values))]
    index, labels = rng.choice([("period", range(1, 99)), ("T", range(1, 99)), ("Week", weeks)])
    name, column = rng.choice([("FC", values), ("CFC", list(accumulate(values)))])
    history = read(saved(dialect(rng, [index, name], list(zip(labels, column, strict=False)), total="99")))
    assert (history.kind, history.values.tolist()) == ("counts", values)


@pytest.mark.parametrize("seed", SEEDS)
def test_exports(saved, seed):
    rng = random.Random(seed)
    values = [1, *(rng.randrange(6) for _ in range(rng.randrange(6, 70))), 1]
    start = datetime(1998, 1, 5, tzinfo=UTC) + timedelta(weeks=rng.randrange(1400))
    pattern = rng.choice(DATES)

    def written(stamp):
        zone = timezone(timedelta(minutes=30 * rng.randrange(-20, 24)))
        return stamp.astimezone(zone).isoformat() if pattern == "iso" else f"{stamp:{pattern}}"

    issues = [(start, "Task"), (start + timedelta(weeks=len(values), minutes=-1), "Task")]
    for week, count in enumerate(values):
        issues += [(start + timedelta(weeks=week + 0.999 * rng.random()), "Bug") for _ in range(count)]
    rows = [[f"A-{n}", rng.choice(TITLES), kind, written(stamp)] for n, (stamp, kind) in enumerate(sorted(issues))]
    history = read(saved(dialect(rng, ["Key", "Summary", "Issue Type", "Created"], rows)), period="week")
    assert (history.values.tolist(), history.start.date()) == (values, start.date())


@pytest.mark.parametrize("seed", SEEDS)
def test_long_files_split_as_the_standard_library_splits_them(saved, seed):
    """Past its first rows a regular file goes to Arrow, and one with a short row does not."""
    rng = random.Random(seed)
    rows = [[str(n), rng.choice(TITLES), rng.choice(TITLES)] if rng.random() < 0.95 else [] for n in range(150)]
    rows += [["150", "short"]] * rng.randrange(2) + [["151", "x", "y"]]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=rng.choice(",;\t|"), lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows([["A title\nof two lines"], [], ["id", "title", "summary"], *rows])
    cells = read_table(saved(text.getvalue())).cells
    expected = {number: (row + [""])[:3] for number, row in enumerate(rows, start=4) if row}
    assert dict(zip(cells.index, cells.to_numpy().tolist(), strict=True)) == expected


def test_a_stray_quote_deep_in_a_long_file_swallows_no_rows(saved):
    rows = [f"{n},title,2024-01-01" for n in range(300)]
    rows[200], rows[250] = '200,"open,2024-01-01', '250,a 12" screen,2024-01-01'
    with pytest.raises(InputError, match="line 202: a quote"):
        read_table(saved("\n".join(["id,title,created", *rows])))
