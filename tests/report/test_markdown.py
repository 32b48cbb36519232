import json
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from outcomes import run_of
from samples import counts_csv, steady, weekly

from relmodels.cli import main
from relmodels.forecasting.goals import Goal
from relmodels.report.escaping import as_text
from relmodels.report.markdown import forecasts_markdown

PARSER = MarkdownIt().enable(["table", "strikethrough"])
UNRULY = "a|b\n# <img src=x> [c](http://example.com) www.example.com @all #12 :tada: **d** `e`"


@settings(derandomize=True, deadline=None)
@given(st.text("ab1 \\`*_{}[]()<>#|~!&$@:;/.-+=w", min_size=1).filter(str.strip))
def test_any_text_comes_back_from_a_table_as_it_was(text):
    *_, cell = (token for token in PARSER.parse(f"| a |\n| - |\n| {as_text(text)} |") if token.type == "inline")
    assert {token.type for token in cell.children} == {"text"}
    assert "".join(token.content for token in cell.children).replace("\u200b", "") == " ".join(text.split())


@pytest.mark.parametrize("series", [1, 200])
def test_the_fullest_summary_has_at_most_forty_lines_and_no_markup_of_the_users(series):
    history = replace(weekly(steady("counts", 30).values, UNRULY), warnings=tuple(f"{n}. {UNRULY}" for n in range(30)))
    summary = summarise_run(run_of(history, Goal(1, 4, mission=1)))
    split = [[f"{n} {UNRULY}", "1", "2", "3"] for n in range(30)]
    summary = replace(summary, alerts=["One.", "Two."], change=["Three."], budget="Four.", split=split)
    summary = replace(summary, answer=[*summary.answer, "Five."], facts=[*summary.facts, ("Six", "7")])
    text = forecasts_markdown(
        [(history, replace(summary, standing="flat"))] * (series - 1) + [(history, summary)], Path(UNRULY)
    )
    page = PARSER.render(text)
    assert len(text.splitlines()) <= 40
    assert not any(markup in page for markup in ("<img", "<a ", "<code", "<h1", "<ol", "@all", "#12"))
    assert page.count("<table") == 1
    assert (
        "gate missed" in text.splitlines()[4] if series > 1 else text.splitlines()[2].startswith("**The release gate")
    )


def test_the_command_prints_it_alone_and_keeps_the_gate(tmp_path, capsys):
    (tmp_path / "app.csv").write_text(counts_csv(steady("counts", 30).values))
    command = ["forecast", str(tmp_path / "app.csv"), "--model", "local-rate", "--target", "1", "--deadline", "4"]
    assert main([*command, "--markdown"]) == 3
    text = capsys.readouterr().out
    assert main([*command, "--json"]) == 3
    assert text.startswith("### app: ")
    assert all(sentence in text for sentence in json.loads(capsys.readouterr().out)["headline"].split(". "))
