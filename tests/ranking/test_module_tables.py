from datetime import date

import numpy as np
import pandas as pd
import pytest

from relmodels import InputError, rank_modules
from relmodels.ranking.job import ModulesJob
from relmodels.ranking.models.samples import comparable
from relmodels.ranking.tables.projects import read_project


def inputs(history, current=None):
    project = read_project(history, current)
    _, sample, notes = comparable(project.teachers, project.current)
    return sample, " ".join([*project.notes, *notes])


def test_of_two_columns_called_name_the_class_names_the_module(release, tmp_path):
    table, path = release(1), tmp_path / "ant.csv"
    promise = table.copy()
    promise.insert(0, "version", 1.3)
    promise.insert(0, "project", "ant")
    promise.to_csv(path, index=False, header=["name", "version", "name", "loc", "coupling", "noise", "bug"])
    pd.testing.assert_frame_equal(rank_modules(path, path).table, rank_modules(table, table).table)


def test_padded_cells_and_parts_of_the_target(release, tmp_path):
    table, path = release(1).drop(columns="loc"), tmp_path / "changes.csv"
    table = table.assign(majorBugs=table.defects // 2, blocker=table.defects // 2, bugsFoundUntil=table.coupling % 3)
    table = table.assign(debugCalls=table.coupling % 2, highPriorityBugs=0)
    table = table.rename(columns={"module": "classname", "defects": "bugs"})
    path.write_text("".join(" ; ".join(map(str, row)) + " ; \n" for row in [table.columns, *table.to_numpy()]))
    sample, notes = inputs(path)
    assert list(sample.given) == ["coupling", "noise", "bugsFoundUntil", "debugCalls"]
    assert "'majorBugs'" in notes and "'blocker'" in notes
    ranking = rank_modules(path, path)
    assert ranking.table.priority.equals(ranking.table.expected_defects) and "same effort" in " ".join(ranking.notes)


def test_missing_constant_and_differing_columns_are_noted(release):
    first, second = release(1).assign(old=range(200), flat=3), release(2).drop(columns="noise").assign(flat=3)
    current = release(3).assign(fresh=range(200), flat=3).rename(columns={"coupling": "Coupling", "loc": "SLOC"})
    current["Coupling"] = ["", "n/a", "inf", "#DIV/0!", "?", *current.Coupling[5:]]
    sample, notes = inputs([first, second], current)
    assert list(sample.given) == ["loc", "Coupling", "noise"] and np.isfinite(sample.scores).all()
    for words in ("'old', 'fresh'", "never vary: 'flat'", "table 2 lacks 200 values of 'noise'", "5 values of 'Coup"):
        assert words in notes


def test_one_table_of_several_releases_is_split_in_version_order(release):
    together = pd.concat([release(2).assign(version="1.10"), release(1).assign(version="1.9")])
    pd.testing.assert_frame_equal(rank_modules(together).table, rank_modules(release(1), release(2)).table)


def test_maturity_levels_become_the_papers_values():
    table = pd.DataFrame({"CMM level": [1, 2, 3, 4, 5], "defects": [4, 3, 0, 1, 0]})
    scores = inputs(table)[0].scores[:, 0]
    assert (scores - scores[0]) / np.ptp(scores) == pytest.approx([0, 0.4, 0.8, 0.9, 1])


def test_yes_or_no_counts_as_one_and_a_blank_as_unknown(release):
    table = release(1).assign(defects=lambda table: np.where(table.defects > 0, "Y", "N"))
    table.loc[0, "defects"] = ""
    defects = read_project(table).current.defects
    assert np.isnan(defects[0]) and defects[1:].tolist() == (table.defects[1:] == "Y").tolist()
    assert len(rank_modules(table).table) == 200


def test_functions_are_named_with_their_files(release):
    table = release(1, 9).drop(columns="module").assign(file=[*"aaabbbccc"], function=[*"fgh"] * 3, defects=1)
    assert list(read_project(table).current.modules[:4]) == ["a::f", "a::g", "a::h", "b::f"]


def test_rows_without_names_are_not_tied_across_releases(release):
    unnamed = [release(seed).drop(columns="module") for seed in (1, 2)]
    assert not rank_modules(*unnamed).table.reasons.str.contains("earlier").any()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="defects"), "no defect counts.*called 'defects'"),
        (lambda table: table.assign(defects=0), "0 modules with a defect"),
        (lambda table: table.assign(defects=-1), "row 1, column 'defects'.*not a count"),
        (lambda table: table.assign(loc=-5), "row 1, column 'loc'.*not a number of lines"),
        (lambda table: table.assign(coupling=["many", *table.coupling[1:]]), "row 1.*'many' is not a number"),
        (lambda table: table.assign(module="same"), "names a module again"),
        (lambda table: table[["module", "defects"]], "no metrics"),
        (lambda table: table[["module", "defects"]].assign(other=range(200)), "shares no metric"),
        (lambda table: table.head(3), "only 3 modules"),
        (lambda table: [], "history is empty"),
    ],
)
def test_a_bad_history_is_explained(release, spoil, message):
    with pytest.raises(InputError, match=message):
        rank_modules(spoil(release(1)), release(2))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "Give a table"),
        ({"repo": ".", "history": ["a.csv"]}, "not both"),
        ({"history": ["a.csv"], "cuts": ["v1"]}, "for a repository"),
        ({"repo": ".", "fix_pattern": "("}, "not a regular expression"),
        ({"repo": ".", "model": "best"}, "Choose from auto"),
        ({"repo": ".", "seed": -1}, "whole number"),
        ({"repo": 3}, "takes text"),
    ],
)
def test_a_bad_job_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        ModulesJob(**settings)


def test_a_job_takes_what_toml_gives(tmp_path):
    job = ModulesJob(repo="code", cuts=[date(2024, 3, 31), "v2"], exclude="docs").relative_to(tmp_path)
    assert job == ModulesJob("code-modules", repo=str(tmp_path / "code"), cuts=("2024-03-31", "v2"), exclude=("docs",))
