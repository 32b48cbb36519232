"""Short summaries in Markdown, for a pull request, a chat, a CI job and the Prefect UI."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from relmodels.core.history import FailureHistory
from relmodels.report import sentences
from relmodels.report.escaping import as_text
from relmodels.report.summary import Summary
from relmodels.runs.standings import STANDINGS

_MOST_SERIES, _MOST_ACTIVITIES, _MOST_WARNINGS = 25, 6, 4
"""These keep a summary within 40 lines."""


def forecasts_markdown(answers: Sequence[tuple[FailureHistory, Summary]], report: Path | None = None) -> str:
    """One series in full, or a row for each of several, the worst news first."""
    return document(_one_series(*answers[0]) if len(answers) == 1 else _many_series(answers), report)


def document(blocks: Iterable[str], report: Path | None) -> str:
    return "\n\n".join(filter(None, [*blocks, f"Report: {as_text(str(report))}" if report else ""]))


def table(rows: Sequence[Sequence[str]], alignment: str) -> str:
    """The first row is the heading. `alignment` has an l or an r for each column."""
    heading, *rest = ([as_text(cell) for cell in row] for row in rows)
    rule = ["--:" if side == "r" else "---" for side in alignment]
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, rule, *rest))


def warnings(texts: Iterable[str], label: str = "Warning") -> str:
    distinct = list(dict.fromkeys(texts))
    lines = [f"- **{label}:** {as_text(text)}" for text in distinct[:_MOST_WARNINGS]]
    return "\n".join(lines + [f"- And {len(distinct) - len(lines):,} more."] * (len(distinct) > len(lines)))


def _one_series(history: FailureHistory, summary: Summary) -> list[str]:
    verdict = [f"**{as_text(text)}**" for text in summary.target[:1]] + [as_text(text) for text in summary.target[1:]]
    points = [*summary.points, *(f"{label}: {value}." for label, value in summary.facts)]
    left_out = len(summary.split) - 1 - _MOST_ACTIVITIES
    return [
        f"### {as_text(history.name)}: {as_text(sentences.what_was_read(history))}",
        " ".join(verdict),
        " ".join(f"**{as_text(alert)}**" for alert in summary.alerts),
        "\n".join(
            filter(None, [*(f"- {as_text(each)}" for each in points), warnings([*history.warnings, *summary.warnings])])
        ),
        as_text(summary.budget) + (f" The table leaves out the last {left_out} activities." if left_out > 0 else ""),
        table(summary.split[: _MOST_ACTIVITIES + 1], "lrrr") if summary.split else "",
    ]


def _many_series(answers: Sequence[tuple[FailureHistory, Summary]]) -> list[str]:
    summaries = sorted((summary for _, summary in answers), key=lambda each: list(STANDINGS).index(each.standing))
    rows = [
        (each.name, STANDINGS[each.standing], " ".join([*each.target[:1], *each.alerts, *each.answer[:-1]]))
        for each in summaries[:_MOST_SERIES]
    ]
    return [
        f"### {len(answers):,} series, the worst news first",
        table([("series", "standing", "answer"), *rows], "lll"),
        f"And {len(answers) - len(rows):,} more, with no worse news." if len(answers) > len(rows) else "",
        warnings(text for history, summary in answers for text in (*history.warnings, *summary.warnings)),
    ]
