"""The filter language: its grammar, what each test matches, and what it refuses."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relmodels
from relmodels import InputError
from relmodels.series.filters.grammar import _grammar, parse_filter
from relmodels.series.filters.terms import filter_text

DAYS = pd.date_range("2024-01-01", periods=60)


def log_with(**columns):
    """Sixty reports, one a day, of which the last twenty are open. Each column's values go round and round."""
    rows = pd.DataFrame({"Created": DAYS, "Resolved": DAYS.where(DAYS[40] > DAYS)})
    rows = rows.assign(**{name: np.resize(np.array(values, object), 60) for name, values in columns.items()})
    return relmodels.read_defects(rows, kind="defects", as_of=str(DAYS[-1].date()))


def found(column, values, text):
    return set(log_with(**{column: values}).where(text).table[column])


@pytest.mark.parametrize(
    ("column", "values", "text", "wanted"),
    [
        ("Priority", ["P1-Urgent", "P2-High", "P10"], "Priority=P1", {"P1-Urgent"}),
        ("Priority", ["P1-Urgent", "P2-High", "Very High"], "Priority=high", {"P2-High"}),
        ("Severity", ["1 - Critical", "2 - High"], "Severity=Critical", {"1 - Critical"}),
        ("Severity", ["Critical (S1)", "High (S2)"], "Severity=S2", {"High (S2)"}),
        ("Priorität", ["Blocker", "Major"], "Priority=Blocker", {"Blocker"}),
        ("Priority", ["Blocker", "Critical", "Major", ""], "Priority>=Critical", {"Blocker", "Critical"}),
        ("Priority", ["Blocker", "Critical", "Major"], "Priority<Critical", {"Major"}),
        ("Priority", ["P1", "P2", "P3"], "Priority>=P2", {"P1", "P2"}),
        ("Priority", ["1", "2", "3"], "Priority<=2", {"1", "2"}),
        ("Severity", ["1 - Critical", "2 - High", "3 - Medium"], "Severity>=High", {"1 - Critical", "2 - High"}),
        ("Components", ["[api, web]", "[web]", '{db,"api"}'], "Components=api", {"[api, web]", '{db,"api"}'}),
        ("Labels", ["['a b', 'c']", "[]", "[Area] c"], "Labels=c", {"['a b', 'c']"}),
        ("Team", ["Red", "Blue", "Red, Blue"], "Team=Red", {"Red", "Red, Blue"}),
        ("Team", ["A", "B", "C", "A / B", "C / B"], "Team=B", {"B", "A / B", "C / B"}),
        ("Component", ["fs", "fs/s3", "fs/azure"], "Component=fs", {"fs"}),
        ("Reporter", ["Doe, Jo", "Doe, Al"], "Reporter=Doe, Jo", {"Doe, Jo"}),
        ("Area Path", ["A\\B", "A\\B\\C", "A\\BB"], "Area Path=A\\B", {"A\\B", "A\\B\\C"}),
        ("Milestone", ["2.0", "v2.0.0", "2.0.1", "20"], "Milestone=2.0", {"2.0", "v2.0.0"}),
        ("Milestone", ["2.9", "2.10", "3.0"], "Milestone>2.9 and Milestone<3", {"2.10"}),
        ("Votes", ["2", "10", "", "1,200"], "Votes>=3", {"10", "1,200"}),
        ("Due", ["01/02/2024", "25/03/2024", ""], "Due<2024-02-02", {"01/02/2024"}),
        ("Assignee", ["a", "", "Unassigned"], "Assignee is empty", {"", "Unassigned"}),
        ("Assignee", ["a", ""], "Assignee is not empty", {"a"}),
        ("Team", ["A", "B", "C"], "not (Team=A or Team=B)", {"C"}),
        ("Team", ["A", "B", "C"], "Team=A or Team=B and Team!=A", {"A", "B"}),
        ("Team", ["A or Team=B", "A", "B"], 'Team="A or Team=B"', {"A or Team=B"}),
    ],
)
def test_a_filter_matches_by_the_role_and_the_form_of_its_column(column, values, text, wanted):
    assert found(column, values, text) == wanted


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("Component", "Search or Browse"),
        ("Component", "Build and Test"),
        ("Component", "Import, Export"),
        ("Component", "R&D"),
        ("Custom field (Team)", "4.8 (async)"),
        ("Stage", "Not Started"),
        ("Stage", "Won't do"),
        ("Stage", "1) First"),
        ("Stage", '"Soon" or never'),
        ("Size", ">10"),
        ("Labels", "size=large"),
        ("Not Reproducible", "yes"),
        ("Steps and Notes", "none given"),
        ("Wait > 5 days", "yes"),
        ("Age", "3"),
    ],
)
def test_a_plain_filter_needs_no_quotes_whatever_its_words(column, value):
    assert found(column, [value, "other"], f"{column}={value}") == {value}
    assert found(column, [value, "other"], f"{column}!={value}") == {"other"}


def test_ages_and_dates_of_creation_go_by_whole_days():
    log = log_with()
    counts = [len(log.where(each)) for each in ("age>30", "age >= 2 weeks", "age<1d", "Created>=2024-02-01")]
    assert counts == [29, 46, 1, 29]


@pytest.mark.parametrize(
    ("text", "marked"),
    [
        ("Priority=Blocker and", ""),
        ("(Priority=Blocker or Team=A", ""),
        ("Priority=Blocker)", ")"),
        ("age>30 days old", "old"),
        ("age>soon", "soon"),
        ("Priority=Blocker/Critical", "/Critical"),
        ("Priority=Blocker or Critical", "or Critical"),
        ("Priority=Blocker && Critical", "&& Critical"),
        ("Priority=Blocker Team=A", "Team=A"),
        ("Priority!=Minor and so on", "and so on"),
        ('Priority="Blocker" please', "please"),
    ],
)
def test_text_that_is_left_over_is_marked(text, marked):
    with pytest.raises(InputError) as refusal:
        log_with(Priority=["Blocker", "Critical", "Minor"], Team=["A", "B"]).where(text)
    *_, line, mark = str(refusal.value).split("\n")
    assert mark.strip() == "^"
    assert line[mark.index("^") :] == marked


@pytest.mark.parametrize(
    "text",
    [
        "Priority=Blocker and Priority=Critical",
        "Priority=Blocker and not Priority=Blocker",
        "Priority>Blocker",
        "Priority>=Critical and Priority=Minor",
        "Team=A or (Priority=Blocker and Priority=Minor)",
        "Team is empty and Team=A",
        "age>30 and age<20",
        "age<0",
        "Created>2024-02-01 and Created<2024-01-20",
    ],
)
def test_a_filter_that_can_never_be_true_is_refused(text):
    with pytest.raises(InputError, match="no row can ever pass"):
        log_with(Priority=["Blocker", "Critical", "Minor"], Team=["A", "B"]).where(text)


@pytest.mark.parametrize("value", ["Critical+", ">Critical", "!Minor", "Crit"])
def test_a_value_that_says_more_or_less_than_a_priority_is_not_taken_for_it(value):
    with pytest.raises(InputError, match="Did you mean"):
        log_with(Priority=["Blocker", "Critical", "Minor"]).where(f"Priority={value}")


def test_a_row_may_have_two_labels_that_no_row_has_had_together():
    assert len(log_with(Labels=["a", "b", "a, c"]).where("Labels=a and Labels=b")) == 0


@pytest.mark.parametrize("text", ["Team>3", "Team>=2024-01-01", "Team>=Critical", "Priority>=Soon"])
def test_a_comparison_with_a_column_of_another_kind_is_refused(text):
    with pytest.raises(InputError, match="can be compared|can't be answered"):
        log_with(Priority=["Blocker", "Minor"], Team=["A", "B"]).where(text)


def test_a_note_names_the_values_that_were_matched():
    notes = log_with(Priority=["P1-Urgent", "P2-High"]).where("Priority=P2").history.notes
    assert "'Priority=P2' matches 'P2-High'." in notes


def test_filters_that_differ_only_in_spelling_share_their_random_numbers():
    log = log_with(A=["x", "y", "z"], B=["u", "v"])
    texts = ("A=x,y and B!=u", "not B=u and (a=Y or A=x)", "not (B=u or not (A=x or A=y))")
    assert {log.where(each).history.selection for each in texts} == {"a=x,y b!=u"}


TESTS = st.sampled_from(
    [("A=x", "A == 'x'"), ("A!=y,z", "A == 'x'"), ("B=u", "B == 'u'"), ("N>2", "N > 2"), ("age<=20d", "age <= 20")]
)
TREES = st.recursive(
    TESTS,
    lambda inner: st.one_of(
        inner.map(lambda pair: tuple(f"not ({each})" for each in pair)),
        st.tuples(inner, st.sampled_from(["and", "or"]), inner).map(
            lambda parts: tuple(f"({left} {parts[1]} {right})" for left, right in zip(parts[0], parts[2], strict=True))
        ),
    ),
    max_leaves=6,
)
COLUMNS = {"A": ["x", "y", "z"], "B": ["u", "v"], "N": [1, 2, 3, 4, 5]}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(TREES)
def test_any_filter_keeps_the_rows_that_pandas_does_and_prints_as_it_is_read(texts):
    ours, theirs = texts
    assert parse_filter(filter_text(parse_filter(ours))) == parse_filter(ours)
    rows = pd.DataFrame({name: np.resize(values, 60) for name, values in COLUMNS.items()}).assign(age=range(59, -1, -1))
    try:
        kept = log_with(**COLUMNS).where(ours).table["created"]
    except InputError as error:
        assert "no row can ever pass" in str(error)
        return
    assert kept.tolist() == DAYS[rows.query(theirs).index].tolist()


def test_threads_may_parse_their_first_filters_at_once():
    texts = ["Priority=Blocker and not (age>30d or Owner is empty)"] * 8
    expected = parse_filter(texts[0])
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(len(texts)) as pool:
            for _ in range(20):
                _grammar.cache_clear()
                _grammar()
                assert set(pool.map(parse_filter, texts)) == {expected}
    finally:
        sys.setswitchinterval(usual)
        _grammar.cache_clear()
