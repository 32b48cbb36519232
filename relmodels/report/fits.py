"""The table, the words and the figures of growth models that are fitted to a history."""

from typing import Any

import numpy as np

from relmodels.core.wording import counted, precise, score_text
from relmodels.diagnostics.trend import LAPLACE_LIMIT, laplace
from relmodels.models.growth.schneidewind import CURVE, Schneidewind
from relmodels.report import fit_charts
from relmodels.report.blocks import Block, Figure, Points, Section, TableBlock, Text
from relmodels.series.history import FailureHistory
from relmodels.series.units import steps, time_unit
from relmodels.workbench.clock import ends_of
from relmodels.workbench.covariates import COEFFICIENT
from relmodels.workbench.fitting import MEASURES, Fits, ModelFit
from relmodels.workbench.prediction import held_out, origins_in

_CLOSE_AIC = 2.0
_MOST_DISPERSION = 1.5
_KOLMOGOROV_AT_5_PERCENT = 1.36


def section(fits: Fits, title: str = "") -> Section:
    blocks: list[Block] = [Text(verdict(fits))]
    if cautioned := cautions(fits):
        blocks.append(Points(cautioned))
    first, *figures = _figures(fits)
    blocks.append(first)
    if fits:
        blocks += [table(fits), Text(_legend(fits), tone="quiet")]
    blocks += [*_covariates(fits), *_unfitted(fits), *figures]
    return Section(title, blocks)


def facts(fits: Fits) -> dict[str, Any]:
    """The fits as --json prints them. A model with no fit has its `reason`, and no number."""
    keys = ("parameters", "intervals", *MEASURES)
    models = [
        {"name": name, **{key: getattr(each, key) for key in keys}, "reason": None} for name, each in fits.items()
    ]
    models += [{"name": name, **dict.fromkeys(keys), "reason": reason} for name, reason in fits.unfitted.items()]
    history = fits.history
    return {
        "series": history.name,
        "kind": history.kind,
        "values": len(history),
        "confidence": fits.confidence,
        "predictions": len(origins_in(history)),
        "held_out": held_out(history),
        "models": models,
        "verdict": verdict(fits),
        "warnings": cautions(fits),
    }


def verdict(fits: Fits) -> str:
    if not fits:
        return "No model has a fit."
    best, *others = fits.values()
    if not others or best.aic is None:
        return f"{best.name} is fitted by maximum likelihood."
    close = sum(each.aic is not None and each.aic - best.aic < _CLOSE_AIC for each in others)
    said = f"{best.name} fits best by AIC"
    said += f", but {counted(close, 'other')} {'is' if close == 1 else 'are'} within 2 of it." if close else "."
    if predictor := _best_predictor(fits):
        latest = steps(fits.history, len(origins_in(fits.history)))
        said += f" {'It also' if predictor is best else predictor.name} predicted the last {latest} best."
    return said


def cautions(fits: Fits) -> list[str]:
    """What a reader should know before trusting the fits."""
    history = fits.history
    said = list(history.source.warnings)
    if (factor := laplace(history)) > -LAPLACE_LIMIT:
        said.append(
            f"The history as a whole shows no clear growth of reliability (Laplace factor {factor:z.1f}), which "
            "most of these models assume."
        )
    if fits and history.kind == "counts" and (dispersion := _dispersion(next(iter(fits.values())))) > _MOST_DISPERSION:
        said.append(
            f"The counts scatter {dispersion:.1f} times as much as even the best model allows. So the intervals are "
            "too narrow, and AIC overstates the gaps between the models."
        )
    predictor = _best_predictor(fits)
    if predictor and predictor.predictions and predictor.u_distance:
        by_chance = _KOLMOGOROV_AT_5_PERCENT / len(predictor.predictions.u) ** 0.5
        if predictor.u_distance > by_chance:
            said.append(
                f"The predictions of {predictor.name} were biased: its u-plot is {predictor.u_distance:.2f} from the "
                f"diagonal, where chance gives up to {by_chance:.2f}."
            )
    return said


def table(fits: Fits) -> TableBlock:
    """The models, with each one's parameters as the note on its row."""
    now = "MTBF now" if fits.history.kind == "intervals" else "rate now"
    heading = ["model", "log-likelihood", "AIC", "BIC", "prequential", "PSSE", now]
    notes = [" ".join(filter(None, [f"{estimates(each)}.", _remark(each, fits)])) for each in fits.values()]
    return TableBlock(heading, [_row(each) for each in fits.values()], "lrrrrrr", notes=notes)


def parameter_table(fits: Fits) -> TableBlock:
    rows = [[model, name, *map(precise, numbers)] for model, name, *numbers in fits.parameters.itertuples(index=False)]
    return TableBlock(["model", "parameter", "estimate", "low", "high"], rows, "llrrr")


def estimates(fit: ModelFit) -> str:
    return ", ".join(f"{name} {_estimate(fit, name)}" for name in fit.parameters)


def _estimate(fit: ModelFit, name: str) -> str:
    low, high = fit.intervals[name]
    value = precise(fit.parameters[name])
    return value if low == high else f"{value} ({precise(low)} to {precise(high)})"


def _row(fit: ModelFit) -> list[str]:
    likelihoods = (fit.log_likelihood, fit.aic, fit.bic, fit.prequential)
    now = score_text(fit.intensity_now)
    if fit.history.kind == "intervals":
        now = precise(1 / fit.intensity_now if fit.intensity_now else np.inf)
    texts = ["-inf" if each == -np.inf else score_text(each, ",.2f") for each in likelihoods]
    return [fit.name, *texts, score_text(fit.psse), now]


def _remark(fit: ModelFit, fits: Fits) -> str:
    if fit.aic is None:
        return "It leaves out the earlier values, so its likelihood can't be compared with the others'."
    if fit.name == Schneidewind.name and CURVE in fits:
        return f"From the first value on, it is {CURVE}; --set start=none lets it choose a later one."
    if not fit.intensity_now:
        return "By this fit, no fault is left."
    if np.isnan(fit.mean_value(0.0)):
        return "Its times between failures have no finite mean, so it has no curve."
    return ""


def _legend(fits: Fits) -> str:
    history = fits.history
    said = [f"In brackets are {100 * fits.confidence:g}% intervals by profile likelihood."]
    if history.kind == "counts" or history.unit:
        said.append(f"Times are in {time_unit(history)}.")
    if origins := origins_in(history):
        said.append(
            f"prequential: the log-likelihood of the last {steps(history, len(origins))}, each predicted from those "
            "before it; higher is better."
        )
    if any(each.prequential == -np.inf for each in fits.values()):
        said.append("-inf means that a model once gave no chance to what came.")
    if count := held_out(history):
        said.append(
            f"PSSE: the squared errors of the running total over the last {steps(history, count)}, by a fit to the "
            "rest. For it, AIC and BIC, lower is better."
        )
    return " ".join(said)


def _covariates(fits: Fits) -> list[Block]:
    for fit in fits.values():
        rows = []
        for name in (each for each in fit.parameters if each.startswith(COEFFICIENT)):
            low, high = fit.intervals[name]
            effect = "raises it" if low > 0 else "lowers it" if high < 0 else "unclear"
            rows.append([name.removeprefix(COEFFICIENT), _estimate(fit, name), effect])
        if rows:
            text = (
                f"In {fit.name}, one more unit of a covariate multiplies the hazard by exp(coefficient). Its "
                "predictions are given the covariates that followed."
            )
            return [Text(text), TableBlock(["covariate", "coefficient", "effect on the hazard"], rows, "lrl")]
    return []


def _unfitted(fits: Fits) -> list[Block]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in fits.unfitted.items():
        by_reason.setdefault(reason.rstrip("."), []).append(name)
    return [Text(f"No fit for {', '.join(names)}: {reason}.") for reason, names in by_reason.items()]


def _figures(fits: Fits) -> list[Figure]:
    history = fits.history
    trend = fit_charts.laplace_figure(history)
    if not fits:
        return [trend]
    shown = fit_charts.leading(fits)
    band = f"The band is the uncertainty of the curve of {shown[0].name}, and not the scatter about it."
    figures = [
        Figure(
            f"The {history.noun}s so far, and the best fits. {band}",
            lambda: [fit_charts.cumulative(shown)],
            "cumulative",
        ),
        Figure(
            f"The failure intensity, and the rate that was seen. {band}",
            lambda: [fit_charts.intensity(shown)],
            "intensity",
        ),
    ]
    if len(fits) > 1:
        caption = (
            f"The {history.noun}s so far against the {_across(history)}, with each model's curve and band, best first."
        )
        figures.insert(1, Figure(caption, lambda: fit_charts.each_curve(fits), "each-curve", columns=3))
    if history.kind == "intervals":
        caption = "Each time between failures, and its mean by the best fits. A time of zero lies on the axis."
        figures.append(Figure(caption, lambda: [fit_charts.times_between_failures(shown)], "times-between-failures"))
    figures.append(trend)
    if any(each.predictions for each in shown):
        sooner = "sooner than predicted" if history.kind == "intervals" else "in smaller numbers than predicted"
        u = "The u-plot, where u is the predicted chance of a value under the outcome."
        u += f" Above the diagonal, {history.noun}s came {sooner}."
        y = "The y-plot. Steps far from the diagonal mean that the errors of the predictions drifted over time."
        figures.append(Figure(u, lambda: [fit_charts.uniformity(shown, "u")], "u-plot"))
        figures.append(Figure(y, lambda: [fit_charts.uniformity(shown, "y")], "y-plot"))
    return figures


def _across(history: FailureHistory) -> str:
    return "date" if history.start is not None else time_unit(history)


def _best_predictor(fits: Fits) -> ModelFit | None:
    scored = [each for each in fits.values() if each.prequential is not None and np.isfinite(each.prequential)]
    return max(scored, key=lambda each: round(each.prequential or 0.0, 6), default=None)


def _dispersion(fit: ModelFit) -> float:
    """The variance of the counts about a fit, as a multiple of a Poisson process's."""
    expected = np.diff(fit.mean_value(np.append(0.0, ends_of(fit.history))))
    return float(np.nansum((fit.history.values - expected) ** 2) / np.nansum(expected))
