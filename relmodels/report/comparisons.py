"""The tables and the verdicts that `relmodels compare` prints."""

from dataclasses import asdict
from typing import Any

from relmodels.core.wording import counted, score_text
from relmodels.evaluation.comparison import BEST_SINGLE, SIGNIFICANCE, Comparison, Failure, ModelScore
from relmodels.evaluation.ranks import MeanRanks
from relmodels.models.registry import BASELINE
from relmodels.report.blocks import Block, Section, TableBlock, Text
from relmodels.series.history import FailureHistory

_HEADINGS = ("model", "loss", "", "p", "cover", "RMSE", "R2", "AE%", "MSPE", "RER%", "secs")


def section(history: FailureHistory, result: Comparison, has_legend: bool = True) -> Section:
    origins = result.origins
    heading = (
        f"{history.name}: {counted(len(origins), 'past forecast')} for each model, made after "
        f"{origins[0]:,} to {origins[-1]:,} of {len(history):,} values, up to {result.horizon} ahead."
    )
    blocks: list[Block] = [Text(heading)]
    if result.ranked:
        legend = [_legend(result)] if has_legend else []
        if zeros := int(result.ranked[0].scores["zeros"]):
            legend.append(f"AE and MSPE leave out {counted(zeros, 'outcome')} of zero.")
        blocks += [table(result), *([Text(" ".join(legend))] if legend else [])]
    blocks += _failures(result.failures, len(origins))
    return Section("", [*blocks, Text(verdict(result))])


def facts(result: Comparison) -> dict[str, Any]:
    models = [asdict(standing) for standing in result.ranked]
    return {
        "origins": result.origins,
        "horizon": result.horizon,
        "baseline": result.baseline,
        "models": [{"model": model.pop("model"), **model.pop("scores"), **model} for model in models],
        "differences": [asdict(each) for each in result.differences],
        "failed": [asdict(failure) for failure in result.failures],
        "verdict": verdict(result),
    }


def table(result: Comparison) -> TableBlock:
    return TableBlock(_HEADINGS, [_row(standing, result) for standing in result.ranked], "l" + "r" * 10)


def differences_table(result: Comparison) -> TableBlock:
    rows = [
        [each.first, each.second, score_text(each.statistic, "z.2f"), _p_text(each.p_value)]
        for each in result.differences
    ]
    return TableBlock(["better model", "other model", "Diebold-Mariano", "p"], rows, "llrr")


def ranks_section(ranks: MeanRanks) -> Section:
    legend = (
        "Each series ranks the models by their loss, with those that failed last. loss: the geometric mean over the "
        "series on which a model was ranked."
    )
    blocks: list[Block] = [ranks_table(ranks), Text(legend), Text(ranks_verdict(ranks))]
    return Section(f"Mean ranks over {ranks.series:,} series", blocks)


def ranks_table(ranks: MeanRanks) -> TableBlock:
    rows = [
        [each.model, f"{each.mean_rank:.2f}", f"{each.firsts:,}", f"{each.failures:,}", score_text(each.loss, ".2f")]
        for each in ranks.models
    ]
    return TableBlock(["model", "mean rank", "first on", "failed on", "loss"], rows, "lrrrr")


def ranks_verdict(ranks: MeanRanks) -> str:
    best, *others = ranks.models
    if ranks.friedman_p is None or ranks.critical_difference is None:
        return "The ranks show no difference between the models." if others else f"Only {best.model} was compared."
    tied = sum(each.mean_rank == best.mean_rank for each in others)
    said = f"{best.model} {'shares' if tied else 'has'} the best mean rank."
    if ranks.friedman_p >= SIGNIFICANCE:
        return f"{said} The ranks differ no more than by chance (Friedman's test, p = {ranks.friedman_p:.2f})."
    behind = [each.model for each in others if each.mean_rank - best.mean_rank > ranks.critical_difference]
    p_value = _p_text(ranks.friedman_p)
    return (
        f"{said} The ranks differ by more than chance (Friedman's test, p {'' if '<' in p_value else '= '}{p_value}). "
        f"By Nemenyi's test a gap over {ranks.critical_difference:.2f} is real, so it is clearly ahead of "
        f"{', '.join(behind) or 'no single other model'}."
    )


def _legend(result: Comparison) -> str:
    baseline = "the best single model" if result.asked_baseline == BEST_SINGLE else result.baseline
    explained = f"{baseline} (resampling the last 20 values)" if baseline == BASELINE else baseline
    return (
        f"loss: pinball loss of the next value and of the total, over that of {explained}; lower is better. =: too "
        f"close to the best to tell from chance. p: the p-value of the gap in loss to {baseline}, by Diebold and "
        "Mariano's test. cover: how often the 90% range held the outcome. RMSE to MSPE: errors of the mean, one step "
        f"ahead. RER: the cut in RMSE against {baseline}."
    )


def verdict(result: Comparison) -> str:
    if not result.ranked:
        return "No model answered at every origin."
    best, *others = result.ranked
    sentences = [f"{best.model} did best." if others else f"Only {best.model} was ranked."]
    close = sum(other.p_against_best >= SIGNIFICANCE for other in others)
    if close:
        whom = "every other model" if close == len(others) else f"{close} of the other {len(others)}"
        sentences.append(f"Its lead over {whom} is too small to tell from chance.")
    elif others:
        sentences.append("Its lead is more than chance.")
    baseline = result.baseline
    if result.asked_baseline == BEST_SINGLE and any(each.model == baseline for each in result.ranked):
        sentences.insert(0, f"The best single model by RMSE is {baseline}.")
    elif result.asked_baseline != baseline:
        missing = "No single model was" if result.asked_baseline == BEST_SINGLE else f"{result.asked_baseline} was not"
        sentences.insert(0, f"{missing} ranked, so the baseline is {baseline}.")
    if best.model != baseline:
        if best.p_against_baseline >= SIGNIFICANCE:
            sentences.append(f"This history is not enough to tell it from {baseline}.")
        else:
            sentences.append(
                f"It is clearly {'worse' if best.scores['relative_loss'] > 1 else 'better'} than {baseline}."
            )
    return " ".join(sentences)


def _p_text(p_value: float) -> str:
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def _row(standing: ModelScore, result: Comparison) -> tuple[str, ...]:
    scores = standing.scores
    return (
        standing.model,
        score_text(scores["relative_loss"], ".2f"),
        "=" if standing.p_against_best >= SIGNIFICANCE and standing is not result.ranked[0] else "",
        "" if standing.model == result.baseline else _p_text(standing.p_against_baseline),
        score_text(scores["coverage90"], ".0%"),
        score_text(scores["rmse"]),
        score_text(scores["r2"], "z.2f"),
        score_text(scores["ae"]),
        score_text(scores["mspe"]),
        score_text(scores["rer"], "z.0f"),
        score_text(standing.seconds, ".1f"),
    )


def _failures(failures: list[Failure], origins: int) -> list[Block]:
    """List the models that failed, grouped under their reasons."""
    groups: dict[str, list[Failure]] = {}
    for failure in failures:
        groups.setdefault(failure.reason.removeprefix(f"{failure.model} has ").rstrip("."), []).append(failure)
    blocks: list[Block] = []
    for reason, group in groups.items():
        rows = [(failure.model, _record(failure, origins)) for failure in group]
        blocks += [Text(f"Not ranked ({reason}):"), TableBlock(["", ""], rows, "ll")]
    return blocks


def _record(failure: Failure, origins: int) -> str:
    if not failure.answered:
        return "no forecast"
    return (
        f"{failure.answered} of {origins} forecasts, with a loss of {score_text(failure.relative_loss, '.2f')} on those"
    )
