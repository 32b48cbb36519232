"""The first section of an answer: the ship date, the verdict, and the alerts and warnings that bear on them."""

from collections.abc import Collection, Iterable

from relmodels.core.wording import percent
from relmodels.report import sentences, target_sentences
from relmodels.report.blocks import Block, Points, Section, Text
from relmodels.report.findings import Findings
from relmodels.report.index import TONES
from relmodels.runs.changes import SLIP


def verdict(findings: Findings) -> Section:
    """Give the ship date and the verdict. Without a target, the forecast of what comes next takes their place."""
    history = findings.history
    readiness = findings.readiness
    run = findings.run
    blocks: list[Block] = [Text(lead=alert, tone="warning") for alert in findings.alerts]
    if (target := readiness.target) is None:
        first, *rest = sentences.answer(findings.forecast, readiness)
        return Section("", [Text(lead=first, is_answer=True), Points(rest), *blocks])

    first, *rest = target_sentences.verdict(findings.gate, readiness)
    move = run and SLIP not in run.change.alerts and run.change.gate
    if move and move.same_question and percent(move.chance) != percent(findings.chance):
        rest.insert(0, f"As of {move.as_of} it was {percent(move.chance)}.")
    if len(readiness.criteria) == 1:
        rest = [*target_sentences.what_it_would_take(findings.gate, readiness), *rest]
    rest = [*target_sentences.with_moves(readiness), *rest]
    rest += target_sentences.promised_rate(findings.gate, readiness)
    if run and target.verdict and not findings.is_past and sentences.gives_doubt(run.backtest, history):
        blocks.append(Text(sentences.track_record(run.backtest, history), "How far to trust it:", "risk"))
    if target.verdict:
        blocks.insert(0, Text(" ".join(rest), first, TONES[target.verdict], is_answer=True))
    else:
        blocks.insert(0, Text(" ".join([first, *rest])))
    if dates := target_sentences.ship_date(findings.gate, readiness):
        blocks.insert(0, Text(" ".join(dates[1:]), dates[0], "plain", is_answer=True))
    return Section("", blocks)


def warnings(findings: Findings) -> Section:
    return warnings_section([*findings.history.source.warnings, *findings.warnings], in_the_verdict(findings))


def in_the_verdict(findings: Findings) -> list[str]:
    """Return the warnings that the verdict already states, so that they are not repeated."""
    return [each.message for each in findings.readiness.doubts if each.blocks]


def warnings_section(texts: Iterable[str], said: Collection[str]) -> Section:
    return Section("", [Text(text, "Warning:", "risk") for text in dict.fromkeys(texts) if text not in said])
