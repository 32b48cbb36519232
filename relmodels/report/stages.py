"""The words, the tables and the figures of `relmodels decompose`."""

from dataclasses import asdict
from typing import Any

from relmodels.cleaning import MOST_FLAGGED
from relmodels.core.wording import counted, number, percent
from relmodels.diagnostics.trend import LAPLACE_LIMIT
from relmodels.report import fit_charts, sentences, stage_charts
from relmodels.report.blocks import Block, Figure, Points, Section, TableBlock, Text
from relmodels.report.task_logs import repair_rows
from relmodels.series.units import step_name
from relmodels.workbench.stages import Stages

_MOST_REPAIRS = 20


def sections(stages: Stages) -> list[Section]:
    return [_cleaning(stages), _components(stages), _tests(stages)]


def facts(stages: Stages) -> dict[str, Any]:
    """The stages as --json prints them. Positions count from 1."""
    history = stages.history
    return {
        "series": history.name,
        "method": stages.recipe.decomposition,
        "raw": history.exposure_adjusted,
        "repaired": stages.cleaned.values,
        "outliers": stages.cleaned.outliers + 1,
        "components": [asdict(each) | {"values": stages.components[each.name]} for each in stages.facts],
        "trend": asdict(stages.trend),
        "chaos": asdict(stages.chaos),
        "warnings": history.source.warnings,
    }


def _cleaning(stages: Stages) -> Section:
    history = stages.history
    recipe = stages.recipe
    repairs = repair_rows(history, stages.cleaned.values, stages.cleaned.outliers)
    blocks: list[Block] = [Text(each, "Warning:", "warning") for each in history.source.warnings]
    if not recipe.cleaning:
        blocks.append(Text("Cleaning is switched off."))
    elif len(history) * MOST_FLAGGED < 1:
        blocks.append(Text(f"Nothing is repaired in a series of under {1 / MOST_FLAGGED:.0f} values."))
    elif not repairs:
        blocks.append(Text("No value is an outlier, so none is repaired."))
    else:
        said = f"{counted(len(repairs), 'value')} stood alone in the clustering, and a spline took the place of each."
        if len(repairs) > _MOST_REPAIRS:
            said += f" These are the first {_MOST_REPAIRS}."
        blocks += [Text(said), TableBlock([step_name(history), "as seen", "repaired"], repairs[:_MOST_REPAIRS], "lrr")]
    caption = "The series as it was read, and as it is decomposed."
    blocks.append(Figure(caption, lambda: stage_charts.raw_and_repaired(stages), "cleaning"))
    if recipe.cleaning and history.values.min() < history.values.max():
        caption = (
            f"The dendrogram of the values' logarithms, by {recipe.linkage} linkage. A value that joins no other below "
            "the cut is an outlier, up to one value in twenty."
        )
        blocks.append(Figure(caption, lambda: [stage_charts.dendrogram(stages)], "dendrogram"))
    return Section("Cleaning", blocks)


def _components(stages: Stages) -> Section:
    imfs = len(stages.components) - 1
    method = (stages.recipe.decomposition or "").upper()
    said = f"{method} gives {counted(imfs, 'IMF')} and a residue, which sum to the repaired series."
    if not imfs:
        said = "The series has no swings to take apart." if method else "The series is left whole."
    rows = [
        [each.name, "-" if each.mean_period is None else number(each.mean_period), percent(each.variance_share)]
        for each in stages.facts
    ]
    heading = ["component", f"mean period, in {step_name(stages.history)}s", "share of the variance"]
    caution = (
        "Each component's values depend on later values too. So they describe the series, but a model that is trained "
        "on their start has seen their end."
    )
    caption = "The components, fastest first, each on a scale of its own in the data's units."
    figure = Figure(caption, lambda: stage_charts.components(stages), "components")
    return Section("Components", [Text(said), TableBlock(heading, rows, "lrr"), Text(caution, tone="quiet"), figure])


def _tests(stages: Stages) -> Section:
    history = stages.history
    trend = stages.trend
    chaos = stages.chaos
    laplace = f"The Laplace factor of the whole history is {trend.laplace:z.1f}. Under -{LAPLACE_LIMIT} means growth."
    on_chaos = chaos.verdict
    if chaos.p_shuffled is not None:
        on_chaos += (
            f" The p-values are {chaos.p_shuffled:.3g} against shuffled copies and {chaos.p_phase_randomised:.3g} "
            "against phase-randomised ones."
        )
    blocks: list[Block] = [
        Points([sentences.trend(history, trend), laplace, on_chaos]),
        fit_charts.laplace_figure(history),
    ]
    if any(chaos.dimensions):
        caption = (
            "The correlation dimension in each embedding. For chaos it levels off, and for noise it goes on rising."
        )
        blocks.append(Figure(caption, lambda: [stage_charts.correlation_dimension(chaos)], "correlation-dimension"))
    return Section("Trend and chaos", blocks)
