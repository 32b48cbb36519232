"""Columns in words that we don't know, close calls, and the remedies that refusals print."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from relmodels import InputError, read
from relmodels.cli import main
from relmodels.reading.formats.files import read_table

WEEKLY = [3, 1, 2, 5, 1, 2]
WEEKS = {"period": "week", "since": "2024-01-15", "as_of": "2024-02-25"}
FLAGS = ["--period", "week", "--since", "2024-01-15", "--as-of", "2024-02-25"]
DAYS = [7 * week + n for week, count in enumerate(WEEKLY) for n in range(count)]
BUGS = pd.Timestamp("2024-01-15 09:00") + pd.to_timedelta(DAYS, "D") + pd.to_timedelta(range(14), "min")
COUNTS = [25, 31, 0, 44, 21, 22, 9, 13, 11, 2]


def with_others(bug, other):
    """The bugs and five other rows."""
    stamps = [*BUGS, *(BUGS[:5] + pd.Timedelta(hours=1))]
    columns = {name: [value] * 14 + [other[name]] * 5 for name, value in bug.items()}
    return pd.DataFrame({"id": range(19), "created": stamps, **columns})


@pytest.mark.parametrize(
    ("column", "bug", "other"),
    [
        ("url", "https://example.com/a/b/issues/1", "https://example.com/a/b/pull/2"),
        ("link", "https://example.com/a/-/issues/1", "https://example.com/a/-/merge_requests/2"),
        ("pull_request.html_url", "", "https://example.com/a/b/pull/2"),
        ("pull_request.merged_at", "", "2024-03-01"),
        ("is_pr", "False", "True"),
        ("node_id", "I_kwDOAbc", "PR_kwDOAbc"),
        ("__typename", "Issue", "PullRequest"),
        ("Ticket Kind", "Defect", "Onboarding"),
        ("Konu Türü", "Hata", "Görev"),
        ("zzz", "Bug", "Feature request"),
        ("種別", "バグ", "タスク"),
        ("Issue Type", "Production bug", "Test"),
        ("Category", "General", "Feature"),
        ("is_bug", "1", "0"),
        ("labels/0/name", "type: bug", "debugging"),
        ("label_names", "['ui', 'kind/bug']", "['not a bug']"),
        ("labels", "[{'id': 1, 'name': 'C-bug', 'description': 'x'}]", "[{'name': 'docs', 'description': 'a bug'}]"),
        ("Tags", "p1 bug", "bug-bounty"),
        ("labels", "bug :beetle:", "bug; duplicate"),
        ("Sonuç", "Tamam", "Yinelenen"),
        ("Outcome", "Fixed", "Closed as duplicate"),
        ("Resolution", "Done", "Dublette"),
        ("dupe_of", "", "1234"),
    ],
)
def test_rows_that_are_no_defects_are_found_and_accounted_for(column, bug, other):
    history = read(with_others({column: bug}, {column: other}), **WEEKS)
    assert history.values.tolist() == WEEKLY
    assert (history.rows.read, history.rows.counted) == (19, 14)
    assert history.notes[1].startswith("Rows: 19 read, 14 counted, 5 left out (5 ")


@pytest.mark.parametrize(
    ("column", "one", "another"),
    [
        ("Defect Type", "Crash", "Layout"),
        ("Type", "Error", "Logic"),
        ("Fixed by", "", "https://example.com/a/b/pull/2"),
        ("Component", "Bug reporter", "Documentation"),
        ("Team", "Defect squad", "Platform"),
        ("Status", "Open", "Possible duplicate"),
    ],
)
def test_defects_that_only_look_like_something_else_all_count(column, one, another):
    assert read(with_others({column: one}, {column: another}), **WEEKS).values.sum() == 19


def test_with_no_type_it_says_so_and_names_a_column_that_works():
    frame = with_others({"Laji": "Zvirk"}, {"Laji": "Blorp"})
    assert "all rows count as defects. 'Laji' may be one" in " ".join(read(frame, **WEEKS).notes)
    assert read(frame, types="Zvirk", **WEEKS).values.tolist() == WEEKLY


def test_the_date_of_creation_is_told_by_its_values():
    closed = pd.Series(BUGS + pd.Timedelta(days=9)).mask(np.arange(14) % 3 == 0)
    frame = pd.DataFrame({"id": range(14), "aaa": closed, "bbb": BUGS, "ccc": BUGS + pd.Timedelta(days=20)})
    history = read(frame, **WEEKS)
    assert history.values.tolist() == WEEKLY
    assert "Took 'bbb' for the date of creation by its values" in " ".join(history.notes)


@pytest.mark.parametrize(
    ("columns", "remedy", "expected"),
    [
        ({"a": BUGS, "b": BUGS}, "--date-column a", WEEKLY),
        ({"title": "t", "Target date": BUGS}, "--date-column 'Target date'", WEEKLY),
        ({"id": [7, 1, 13, 4, 10, 2, 12, 5, 9, 14, 3, 8, 11, 6], "x": BUGS}, "--date-column x", WEEKLY),
        ({"created": BUGS, "type": ["Story"] * 14}, "--types all", WEEKLY),
        ({"created": BUGS, "type": ["Zvirk"] * 13 + ["Task"]}, "--types Zvirk,Task", WEEKLY),
        ({"created": BUGS.strftime("%d/%m/%Y").str.replace(r"^[123]\d", "01", regex=True)}, "--date-order dmy", None),
        ({"day": BUGS.normalize().to_period("W").start_time, "n": np.arange(14) % 3}, "--kind defects", WEEKLY),
        ({"day": BUGS.normalize().to_period("W").start_time, "n": 1}, "--kind counts", WEEKLY),
        ({"Ticket no": np.cumsum(COUNTS) + np.arange(10), "who": list("abcdefghij")}, "--column 1", None),
        ({"id": range(14), "Needed by": BUGS}, "--date-column 2", WEEKLY),
        ({"date": BUGS, "defects": ""}, "--kind defects", WEEKLY),
        ({"x": range(1, 11)}, "--column 1", None),
        ({"a": COUNTS, "b": COUNTS[::-1]}, "--column a", COUNTS),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_close_or_weak_reading_is_refused_and_its_remedy_works(saved, capsys, columns, remedy, expected):
    path = str(saved(pd.DataFrame(columns).to_csv(index=False)))
    command = ["inspect", path, "--json", *(FLAGS if expected == WEEKLY else [])]
    assert main(command) == 2
    option = re.match(r"--(kind \w+|column \d|[\w-]+)", remedy)[0]
    assert option in capsys.readouterr().err
    assert main([*command, *shlex.split(remedy)]) == 0
    assert expected in (None, json.loads(capsys.readouterr().out)["values"])


@pytest.mark.parametrize(
    "preamble",
    [
        "Test log\n\n Test   Number of\n Week   Failures\n ----   --------\n",
        "Field 1 = week\nField 2 = faults found\n\n",
        "Number of failures per week of system test\n==========\n",
        "Failures per week\n",
    ],
)
def test_a_preamble_says_what_the_numbers_are(saved, preamble):
    history = read(saved(preamble + "".join(f"{n:5}\t{count}\n" for n, count in enumerate(COUNTS, 1))))
    assert (history.kind, history.values.tolist()) == ("counts", COUNTS)


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Berlin", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("in_utc", [False, True])
def test_local_midnights_keep_their_days_across_summer_time(zone, in_utc):
    days = pd.date_range("2024-03-01", periods=50, tz=zone)
    frame = pd.DataFrame({"date": (days.tz_convert("UTC") if in_utc else days).astype(str), "bugs": COUNTS * 5})
    history = read(frame)
    assert (history.values.tolist(), history.start) == (COUNTS * 5, pd.Timestamp("2024-03-01"))


RECORDS = [{"id": n, "createdAt": str(at)} for n, at in enumerate(BUGS)]


@pytest.mark.parametrize(
    "document",
    [
        {"data": {"repository": {"issues": {"edges": [{"node": each} for each in RECORDS]}}}},
        {"ok": True, "users": [{"name": "a"}] * 30, "payload": {"list": RECORDS}},
        {"result": {f"T{each['id']}": each for each in RECORDS}},
        {"hits": {"hits": [{"_id": "x", "_source": each} for each in RECORDS]}},
        [{"ticket": each | {"title": "It fails"}} for each in RECORDS],
        {"projects": [{"name": "a", "issues": RECORDS[:5]}, {"name": "b", "issues": RECORDS[5:]}]},
        {"columns": list(RECORDS[0]), "rows": [list(each.values()) for each in RECORDS]},
        {"data": [{"id": each["id"], "attributes": each} for each in RECORDS]},
        [{"id": each["id"], "dates": {"created": each["createdAt"], "due": None}} for each in RECORDS],
        [each | {"customFields": [{"name": "Type", "value": {"name": kind}}]} for kind in ("Bug",) for each in RECORDS]
        + [{"id": 99, "createdAt": str(BUGS[0]), "customFields": [{"name": "Type", "value": {"name": "Task"}}]}],
    ],
    ids=range(10),
)
def test_records_are_found_wherever_they_are_nested(saved, document):
    history = read(saved(json.dumps(document)), **WEEKS)
    assert (history.values.tolist(), history.warnings) == (WEEKLY, ())


def test_two_likely_lists_are_a_choice(saved):
    path = saved(json.dumps({"alpha": RECORDS, "beta": RECORDS[:9]}))
    with pytest.raises(InputError, match="--sheet: 'alpha', 'beta'"):
        read(path, **WEEKS)
    assert read(path, sheet="alpha", **WEEKS).values.tolist() == WEEKLY


@pytest.mark.parametrize(
    "document",
    [
        {"issues": {"nodes": RECORDS, "pageInfo": {"hasNextPage": True}}},
        {"result": {"data": RECORDS, "cursor": {"after": "14"}}},
        [{"id": n, "createdAt": str(BUGS[n % 14])} for n in range(100)],
        [each | {"state": "open"} for each in RECORDS],
    ],
    ids=range(4),
)
def test_a_partial_export_is_a_warning_in_every_command(saved, capsys, document):
    path = saved(json.dumps(document))
    (warning,) = read(path, **WEEKS).warnings
    for command in (["inspect"], ["forecast", "--model", "trailing"]):
        assert main([*command, str(path), *FLAGS]) == 0
        said = " ".join(capsys.readouterr().out.split())
        assert "Warning" in said and warning[:30] in said and "Rows: " in said


def test_a_row_that_was_split_wrongly_is_never_just_undated(saved):
    rows = [f"{n},crash,core,{at}" for n, at in enumerate(BUGS)]
    rows[5] = rows[5].replace("crash", "two\nlines")
    with pytest.raises(InputError, match="row 8: its date is not in the column 'created'"):
        read(saved("\n".join(["id,title,component,created", *rows])))


def test_arff_with_quotes_gaps_and_sparse_rows(saved):
    head = "% remark\n@RELATION x\n@attribute 'file name' string\n@attribute loc real\n@attribute bug {no,yes}\n@data\n"
    cells = read_table(saved(head + "'a, \\'b\\'.c', 12 ,yes\n% remark\nd.c,?,no\n{0 e.c,2 yes}\n")).cells
    assert cells.to_dict("index") == {
        7: {"file name": "a, 'b'.c", "loc": "12", "bug": "yes"},
        9: {"file name": "d.c", "loc": "", "bug": "no"},
        10: {"file name": "e.c", "loc": "0", "bug": "yes"},
    }
    with pytest.raises(InputError, match="line 7: 2 values for 3 attributes"):
        read_table(saved(head + "a,1\n"))


def test_long_json_lines_read_as_a_list_of_the_same_records_does(saved, monkeypatch):
    monkeypatch.setattr("relmodels.reading.formats.json_lines._PIECE_BYTES", 10_000)
    records = [
        {"n": n, "open": n % 2 == 0, "user": {"login": f"u{n}"} if n % 3 else None, "labels": [{"name": "a"}] * (n % 3)}
        for n in range(1500)
    ]
    lines = read_table(saved("\n".join(map(json.dumps, records)))).cells
    pd.testing.assert_frame_equal(lines, read_table(saved(json.dumps(records))).cells)


def test_numbers_that_a_program_hands_over_are_data_even_if_they_count_up():
    assert read([3, 4, 5, 6, 7, 8]).values.tolist() == [3, 1, 1, 1, 1, 1]  # Rising numbers are failure times.
