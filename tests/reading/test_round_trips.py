"""Random histories, written in random dialects, must read back as they were."""

import csv
import io
import json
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


def dialect(rng, header, rows, total=None, encodings=ENCODINGS):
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
    return text.getvalue().encode(rng.choice(encodings))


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


TYPES = [
    ("Issue Type", "Bug", "Story"),
    ("Story Type", "bug", "chore"),
    ("labels.name", "p1|bug", "docs|debug tools"),
    ("Labels", "[Type] Bug", "enhancement"),
    ("Typ zgłoszenia", "Błąd w programie", "Zadanie"),
    ("Severity", "major", "feature"),
    ("html_url", "https://example.com/a/b/issues/1", "https://example.com/a/b/pull/1"),
]
OUTCOMES = [("Status", "Fixed", "Duplication"), ("해결", "완료", "중복"), ("Ausgang", "Erledigt", "Duplikat")]
STAMPS = {
    **{pattern: f"{{:{pattern}}}".format for pattern in (*DATES[:-1], "%d/%m/%Y, %H:%M h", "%d.%m.%Y %Hh%M")},
    "serial": lambda at: f"{(at - datetime(1899, 12, 30)) / timedelta(days=1):.5f}",
    "unix": lambda at: f"{at.replace(tzinfo=UTC).timestamp():.0f}",
}


def as_csv(rows, **options):
    text = io.StringIO()
    csv.writer(text, **options).writerows(rows)
    return text.getvalue()


def in_any_form(rng, header, rows):
    form, records = rng.randrange(7), [dict(zip(header, row, strict=True)) for row in rows]
    if form == 0:
        return as_csv([header, *rows], quoting=csv.QUOTE_ALL, doublequote=False, escapechar="\\")
    if form == 1:  # Saved again by an Excel that expects semicolons.
        lines = as_csv([header, *rows], lineterminator="\n").splitlines()
        return as_csv([(line.split(";") + [""] * 2)[:3] for line in lines], delimiter=";")
    if form == 2:
        return json.dumps({"error": None, "result": {"data": [{"fields": each} for each in records]}})
    if form == 3:
        quoted = [",".join(repr(str(cell).replace("\n", " ").replace("\t", " ")) for cell in row) for row in rows]
        return "\n".join(["@relation r", *(f"@attribute '{name}' string" for name in header), "@data", *quoted])
    if form == 4:
        return as_csv([header, ["-" * 5] * len(header), *rows], delimiter=rng.choice(",;\t|"))
    return dialect(rng, header, rows, encodings=("utf-8", "utf-8-sig", "utf-16"))


def mixed_export(rng):
    values = [1, *(rng.randrange(6) for _ in range(rng.randrange(6, 40))), 1]
    start = datetime(2001, 1, 1) + timedelta(weeks=rng.randrange(1100))
    (kind, bug, other), (outcome, fine, twin) = rng.choice(TYPES), rng.choice(OUTCOMES)
    issues = [(week, bug, fine) for week, count in enumerate(values) for _ in range(count)]
    issues += [(rng.randrange(len(values)), *each) for each in [(other, fine), (bug, twin)] * rng.randrange(1, 6)]
    stamped = sorted((start + timedelta(weeks=week + 0.999 * rng.random()), *rest) for week, *rest in issues)
    written = STAMPS[rng.choice(list(STAMPS))]
    header = ["id", "title", kind, outcome, rng.choice(["Created", "Date raised", "dateCreated", "zzz"])]
    rows = [[n, rng.choice(TITLES), *rest, written(at)] for n, (at, *rest) in enumerate(stamped, 100)]
    if rng.random() < 0.5:
        header += ["Deadline", "Found in version"]
        rows = [
            [*row, written(at + timedelta(days=40)), "V3R4C02"] for row, (at, *_) in zip(rows, stamped, strict=True)
        ]
    last = start + timedelta(weeks=len(values), days=-1)
    return in_any_form(rng, header, rows), values, {"period": "week", "since": f"{start:%F}", "as_of": f"{last:%F}"}


def mixed_counts(rng):
    values = [rng.randrange(1, rng.choice([9, 90])) for _ in range(rng.randrange(8, 40))]
    start, written = datetime(2001, 1, 1) + timedelta(weeks=rng.randrange(1100)), STAMPS[rng.choice(list(STAMPS))]
    rows = [[written(start + timedelta(weeks=week)), count] for week, count in enumerate(values)]
    if rng.random() < 0.5:
        rows.insert(3, [rows[3][0], 2])
        values[3] += 2
    header = [rng.choice(["ds", "Calendar date", "Week", "zzz"]), rng.choice(["y", "Defects", "Faults this week"])]
    return in_any_form(rng, header, rows[:: rng.choice([1, -1])]), values, {}


@pytest.mark.parametrize("write", [mixed_export, mixed_counts])
def test_any_mix_of_forms_gives_the_history_or_a_refusal_and_never_another(saved, write):
    refused = []
    for seed in range(4 * len(SEEDS)):
        content, values, options = write(random.Random(seed))
        try:
            history = read(saved(content), **options)
        except InputError as error:
            refused.append((seed, str(error)))
        else:
            assert (history.kind, history.values.tolist()) == ("counts", values), seed
    assert len(refused) <= 0.4 * len(SEEDS), refused  # A tenth: numbers under a name that says nothing are no dates.
