import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from relmodels import InputError, read
from relmodels.cli import main
from relmodels.reading import defect_keys, read_all
from relmodels.reading.options import ReadOptions

WEEKLY = [3, 0, 2, 5, 1, 2]
MONDAY = datetime(2024, 1, 15, 9, 30)
# From the first Monday to the last Sunday, so that every week is whole.
BUGS = [MONDAY + timedelta(weeks=week, days=n) for week, count in enumerate(WEEKLY) for n in range(count)]
BUGS[-1] += timedelta(days=5)
WISH, TWIN = MONDAY + timedelta(days=8), MONDAY + timedelta(days=9)


def export(header, row, pattern, bug, other, fine, rejected):
    """The bugs, a piece of other work, a rejected report and a repeated row."""
    issues = [(stamp, bug, fine) for stamp in BUGS] + [(WISH, other, fine), (TWIN, bug, rejected)]
    rows = [row.format(n=n, at=f"{at:{pattern}}", type=kind, end=end) for n, (at, kind, end) in enumerate(issues, 1)]
    return "\r\n".join([header, *reversed(rows), rows[0], ""])


JIRA = (
    "Summary,Issue key,Issue id,Issue Type,Resolution,Updated,Created,Component/s,Component/s,Votes",
    '"A ""quote"",\nand more",APP-{n},100{n},{type},{end},01/Jun/24 9:00 AM,{at},ui,,0',
    *("%d/%b/%y %I:%M %p", "Bug", "Story", "Won't Fix", "Duplicate"),
)
EXPORTS = {
    "jira": (JIRA, "utf-8"),
    "jira-de": (
        ("Vorgangstyp;Vorgangsschlüssel;Lösung;Erstellt", "{type};A-{n};{end};{at}", "%d.%m.%y %H:%M")
        + ("Fehler", "Aufgabe", "Fertig", "Ungültig"),
        "cp1252",
    ),
    "jira-zh": (
        ("问题类型,问题关键字,解决结果,创建日期,已更新", "{type},A-{n},{end},{at},2024/06/01", "%Y/%m/%d %H:%M")
        + ("故障", "任务", "完成", "重复"),
        "gbk",
    ),
    "jira-ru": (
        ("Тип задачи;Ключ;Решение;Создано", "{type};A-{n};{end};{at}", "%d.%m.%Y", "Ошибка", "Задача", "", "Дубликат"),
        "cp1251",
    ),
    "bugzilla": (
        ('"Bug ID","Type","Status","Resolution","Opened"', '{n},"{type}","RESOLVED","{end}",{at}', "%F %T")
        + ("defect", "enhancement", " ---", "INVALID"),
        "utf-8",
    ),
    "old-bugzilla": (
        (
            "bug_id,bug_severity,resolution,opendate",
            "{n},{type},{end},{at}",
            "%F",
            "major",
            "enhancement",
            "",
            "DUPLICATE",
        ),
        "utf-8",
    ),
    "gitlab": (
        ("Title,Issue ID,URL,State,Created At (UTC),Labels,Weight", 't,{n},u/{n},Open,{at},"{type},{end}",3', "%F %T")
        + ("type::bug", "type::feature", "ui", "duplicate"),
        "utf-8",
    ),
    "azure": (
        ("ID,Work Item Type,Title,State,Reason,Created Date,Tags", '"{n}","{type}","t","Closed","{end}","{at}","a; b"')
        + ("%m/%d/%Y %I:%M:%S %p", "Bug", "User Story", "Verified", "As Designed"),
        "utf-8-sig",
    ),
    "redmine": (
        ("#,Tracker,Status,Subject,Start date,Created,Spent time", "{n},{type},{end},s,01/01/2024,{at},0.50")
        + ("%m/%d/%Y %I:%M %p", "Defect", "Feature", "New", "Rejected"),
        "cp1252",
    ),
    "redmine-fr": (
        ("#;Tracker;Statut;Sujet;Mis-à-jour;Créé", "{n};{type};{end};s, t;01/06/2024;{at}", "%d/%m/%Y %H:%M")
        + ("Anomalie", "Evolution", "Résolu", "Rejeté"),
        "cp1252",
    ),
    "redmine-ja": (
        (
            "#,トラッカー,ステータス,題名,作成日",
            "{n},{type},{end},s,{at}",
            "%Y/%m/%d %H:%M",
            "バグ",
            "機能",
            "新規",
            "却下",
        ),
        "cp932",
    ),
    "gh": (
        ("", '{{"number":{n},"createdAt":"{at}","labels":[{{"name":"{type}"}}],"stateReason":"{end}"}}', "%FT%TZ")
        + ("🐛 bug", "enhancement", "NOT_PLANNED", "DUPLICATE"),
        "utf-16",
    ),
    "jira-rest": (
        (
            "",
            '{{"issues":[{{"id":"1{n}","key":"A-{n}","fields":{{"created":"{at}","issuetype":{{"name":"{type}"}},'
            '"resolution":{{"id":"1","name":"{end}"}}}}}}]}}',
            *("%FT%T.000+0100", "Bug", "Epic", "Done", "Not A Bug"),
        ),
        "utf-8",
    ),
}


@pytest.mark.parametrize("tracker", EXPORTS)
def test_each_tracker_reads_with_no_options(saved, tracker):
    layout, encoding = EXPORTS[tracker]
    history = read(saved(export(*layout), encoding=encoding), period="week")
    assert (history.values.tolist(), history.start) == (WEEKLY, pd.Timestamp("2024-01-15"))
    assert sum(note.startswith("Left out 1 ") for note in history.notes) == 3


def test_options_change_what_counts(saved):
    path = saved(export(*JIRA))

    def second_week(**options):
        return read(path, period="week", **options).values[1]

    assert (second_week(types="all"), second_week(types="bug,STORY"), second_week(rejected="none")) == (1, 1, 1)
    assert read(path, period="week", rejected="won't fix", since="2024-01-15").values.tolist() == [0, 1, 0, 0, 0, 0]
    with pytest.raises(InputError, match="no type or label 'Defect'. It has 'Bug', 'Story'"):
        second_week(types="Defect")
    assert defect_keys(path) == {f"APP-{n}" for n in range(1, 14)}


def test_a_label_does_not_narrow_a_jira_export_of_bugs():
    frame = pd.DataFrame({"Created": BUGS, "Resolution": "", "Labels": ["bug"] + [""] * 12})
    assert read(frame, period="week").values.tolist() == WEEKLY


@pytest.mark.parametrize("columns", [{"Bug": range(13), "Hours": 2}, {"id": range(13), "title": "t", "count": 40}])
def test_numbers_on_a_defects_row_are_not_the_series(columns):
    stamps = [at + timedelta(minutes=n) for n, at in enumerate(BUGS)]
    assert read(pd.DataFrame({"Date": stamps, **columns}), period="week").values.tolist() == WEEKLY


def test_other_work_alone_is_refused_and_unknown_types_all_count():
    with pytest.raises(InputError, match="no row of a bug type.*--types"):
        read(pd.DataFrame({"Created": BUGS, "Type": "Story"}))
    assert read(pd.DataFrame({"Created": BUGS, "Type": "Layout"}), period="week").values.tolist() == WEEKLY


def test_partial_periods_are_left_out_and_noted():
    stamps = [MONDAY - timedelta(days=2)] * 2 + BUGS + [BUGS[-1] + timedelta(days=2)]
    history = read(stamps, period="week")
    assert history.values.tolist() == WEEKLY
    assert history.rows.left_out == {"in a partial first week": 2}
    assert "first week" in history.notes[-2] and "held 2 defects" in history.notes[-2]
    assert "last week" in history.notes[-1] and "held 1 defect." in history.notes[-1]


def test_since_as_of_and_zone():
    assert read(BUGS, period="week", as_of="2024-03-12").values.tolist() == [*WEEKLY, 0, 0]
    assert read(BUGS, period="week", as_of="2024-02-18").values.tolist() == WEEKLY[:5]
    assert read(BUGS, period="week", since="2024-01-16").values.tolist() == WEEKLY[1:]
    assert read(BUGS, period="week", since="2020-01-01").values.tolist() == WEEKLY
    with pytest.raises(InputError, match="has not come yet"):
        read(BUGS, as_of="2099-01-01")
    stamps = pd.DatetimeIndex(BUGS, tz="UTC")
    # 09:30 on Monday in UTC is still Sunday in Honolulu.
    assert read(stamps, period="week", timezone="Pacific/Honolulu", as_of="2024-02-25").values.tolist() == [
        2,
        1,
        2,
        5,
        1,
        1,
    ]


@pytest.mark.parametrize(("step", "count", "period"), [("11h", 60, "day"), ("2D", 200, "week"), ("20D", 80, "month")])
def test_the_period_suits_the_data(step, count, period):
    assert read(pd.date_range("2020-01-01", periods=count, freq=step)).period == period


def test_hours_between_defects_on_request():
    history = read(BUGS, kind="intervals")
    assert (history.values[:3].tolist(), history.unit, len(history)) == ([24, 24, 12 * 24], "hours", 12)


def test_where_and_by(saved):
    rows = [
        f'{at},{"High" if n % 2 else "Low"},"{["ui, db", "UI", ""][n % 3]}",{"../x" * (n == 5)}'
        for n, at in enumerate(BUGS)
    ]
    path = saved("\n".join(["Created,Priority,Components,Components", *rows]))
    ui, db, none, odd = histories = read_all(path, ReadOptions(by="components", period="week"))
    assert [history.name for history in histories] == ["data-ui", "data-db", "data-(none)", "data-../x"]
    assert [history.values.sum() for history in histories] == [9, 5, 3, 1]
    assert {(history.start, len(history)) for history in histories} == {(pd.Timestamp("2024-01-15"), 6)}
    options = {"period": "week", "since": "2024-01-15"}
    assert read(path, where="Components=DB,../x", **options).values.tolist() == (db.values + odd.values).tolist()
    assert read(path, where=("priority != high", "components=ui"), **options).values.sum() == 5
    nothing = read(path, where="priority=urgent")
    assert (
        not nothing.values.any() and "No row has the Priority 'urgent'. The column holds 'Low'" in nothing.warnings[0]
    )
    with pytest.raises(InputError, match="no column 'team' for --where"):
        read(path, where="team=a")


def test_one_name_in_two_unicode_forms_is_one_group():
    frame = pd.DataFrame({"Created": BUGS, "Team": ["Caf\u00e9"] * 12 + ["cafe\u0301"]})
    assert [history.name for history in read_all(frame, ReadOptions(by="team"))] == ["series-Caf\u00e9"]


def test_a_bulk_import_is_pointed_out_and_a_busy_tracker_is_not():
    imported = [*BUGS, *pd.date_range(WISH, periods=300, freq="s")]
    assert any("300 defects" in note and "2024-01-23" in note for note in read(imported).notes)
    assert not any("bulk" in note for note in read(pd.date_range(MONDAY, periods=60_000, freq="10s")).notes)


def test_a_mistyped_year_is_refused_or_if_it_has_not_come_left_out():
    with pytest.raises(InputError, match="row 14.*20 years after.*--as-of"):
        read([*(each.replace(year=2004) for each in BUGS), datetime(2024, 2, 1)])
    assert "row 14 has 2092-02-01" in read([*BUGS, datetime(2092, 2, 1)]).warnings[0]
    with pytest.raises(InputError, match="row 1,.*54 years before.*--since"):
        read([datetime(1970, 1, 1), *BUGS])
    assert read([*BUGS, datetime(2042, 2, 1)], period="week", as_of="2024-02-25").values.tolist() == WEEKLY


def test_no_other_date_stands_in_for_the_creation_date():
    frame = pd.DataFrame({"Summary": "s", "Votes": np.arange(13) % 3, "Updated": BUGS})
    with pytest.raises(InputError, match="when each defect was created.*--date-column"):
        read(frame)
    assert read(frame, date_column="updated", period="week").values.tolist() == WEEKLY
    with pytest.raises(InputError, match="several columns of dates: 'a', 'b'"):
        read(pd.DataFrame({"a": BUGS, "b": BUGS}))


def test_one_page_of_many_is_pointed_out(saved):
    page = {"total": 90, "issues": [{"key": f"A-{n}", "fields": {"created": str(at)}} for n, at in enumerate(BUGS)]}
    assert "only 13 of" in read(saved(json.dumps(page))).notes[-1]


def test_inspect(saved, capsys):
    answers = []
    for name in ("one.csv", "two.txt"):
        assert main(["inspect", str(saved(export(*JIRA), name)), "--json", "--period", "week"]) == 0
        answers.append(json.loads(capsys.readouterr().out))
    assert answers[0] == answers[1]
    assert (answers[0]["kind"], answers[0]["values"], answers[0]["period"]) == ("counts", WEEKLY, "week")
    path = str(saved(export(*JIRA).replace(",ui,", ",\x1b[31m<b>,")))
    assert main(["inspect", path, "--by", "Component/s", "--period", "week"]) == 0
    assert "data- [31m<b>: 13 defects in 6 weeks, 2024-01-15 to 2024-02-25" in capsys.readouterr().out
    assert main(["inspect", path, "--by", "Component/s", "--period", "week", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["groups"]["\x1b[31m<b>"]["values"] == WEEKLY
    assert main(["inspect", path, "--period", "month"]) == 2
    assert "0 complete months" in capsys.readouterr().err
