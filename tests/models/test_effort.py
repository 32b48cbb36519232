"""A plan of test effort, and what-ifs on effort."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from samples import ROOT, campaign, steady, tracker

import relmodels
from relmodels import FailureHistory, InputError
from relmodels.cli import main
from relmodels.models.effort.evidence import effort_p_value, t_statistic

STRENGTHS = np.array([0.004, 0.001])
CAMPAIGN = campaign(STRENGTHS, periods=30)


def with_plan(history, factor, periods=4):
    return replace(history, planned=pd.DataFrame([factor * history.covariates.mean()] * periods))


def total(history, model="auto"):
    return relmodels.forecast(history, 4, model).paths.sum(axis=1)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_more_planned_effort_finds_more_in_real_campaigns(number):
    history = relmodels.read(ROOT / "data" / "effort" / f"dmetrics{number}.csv")
    none, usual, twice = (total(with_plan(history, factor)).mean() for factor in (0, 1, 2))
    assert none < usual < twice and twice >= 2 * none


@pytest.mark.parametrize("factor", [0.25, 2])
def test_a_plan_finds_what_the_true_process_would(factor):
    planned = with_plan(CAMPAIGN, factor)
    hazard = np.sum(np.sqrt(planned.planned.to_numpy()) @ STRENGTHS)
    assert np.median(total(planned)) == pytest.approx((3000 - CAMPAIGN.values.sum()) * -np.expm1(-hazard), rel=0.25)


def test_only_a_member_that_can_use_the_plan_answers_for_it():
    planned = with_plan(CAMPAIGN, 2)
    result = relmodels.forecast(planned, 4)
    assert result.paths.mean() == pytest.approx(total(planned, "effort").mean() / 4)
    assert any("follows the plan" in note for note in result.notes)
    assert "ignores it" in relmodels.forecast(planned, 4, "local-rate").notes[0]
    assert not any("ignores it" in note for note in result.notes)


def test_covariates_that_are_no_effort_are_planned_by_the_kernel_regression():
    centred = replace(CAMPAIGN, covariates=CAMPAIGN.covariates - 10)
    planned = replace(centred, planned=centred.covariates.head(4))
    assert total(planned).mean() == pytest.approx(total(planned, "pca-inw").mean())


def test_a_backtest_with_a_plan_is_told_the_effort_that_followed_but_no_failure():
    planned = with_plan(CAMPAIGN, 1)
    later_failures = replace(planned, values=np.append(planned.values[:20], planned.values[20:] * 9))
    later_effort = replace(planned, covariates=planned.covariates.mul(np.repeat([1, 4], [20, 10]), axis=0))
    plain, *others = (
        relmodels.backtest(each, 3, [20]).table["mean"] for each in (planned, later_failures, later_effort)
    )
    assert plain.equals(others[0]) and (others[1] > 1.5 * plain).all()


def test_a_target_for_the_rate_is_not_met_by_testing_less():
    def chance(factor):
        result = relmodels.forecast(with_plan(CAMPAIGN, factor, 10), 10)
        return result.readiness(target=CAMPAIGN.values[-5:].mean() * 0.8, deadline=10).target.chance_by_deadline

    assert chance(0) < chance(1) < chance(2)


def test_what_ifs_on_effort_are_in_order_and_no_change_changes_no_number():
    changes = ["effort=-100%", "effort=-50%", "effort=+0%", "effort B=+100%", "effort a=+100%", "effort=+100%"]
    answer = relmodels.forecast(CAMPAIGN, 6).readiness(target=30, deadline=6, what_if=changes)
    assert answer.scenarios[2].found == answer.failures_by_deadline
    assert answer.scenarios[2].chance == answer.target.chance_by_deadline
    assert np.all(np.diff([each.found.q50 for each in answer.scenarios]) > 0)
    assert np.all(np.diff([each.chance for each in answer.scenarios]) >= 0)


@pytest.mark.parametrize(
    ("history", "what_if", "message"),
    [
        (steady("counts", 20), "effort=+50%", "has no effort columns"),
        (steady("intervals", 20), "effort=+50%", "holds times between failures"),
        (CAMPAIGN, "effort reviews=+50%", "has no effort 'reviews'. It has 'A'"),
        (CAMPAIGN, "effort=-150%", "from -100% to"),
        (CAMPAIGN, "effort=+50% and fixes=+2/week", "needs single defects"),
    ],
)
def test_a_what_if_on_effort_that_cannot_be_answered_is_explained(history, what_if, message):
    with pytest.raises(InputError, match=message):
        relmodels.forecast(history, 4, "trailing").readiness(what_if=[what_if])


def test_a_log_of_defects_refuses_a_what_if_on_effort():
    with pytest.raises(InputError, match="inflow="):
        relmodels.forecast_defects(relmodels.read_defects(tracker(20)), 4, "trailing", what_if=["effort=+50%"])


def test_the_test_of_effort_agrees_with_statsmodels():
    effort = np.sqrt(CAMPAIGN.covariates["A"].to_numpy())
    design = np.column_stack([np.ones(30), np.arange(30), effort])
    fit = sm.GLM(CAMPAIGN.values, design, sm.families.Poisson()).fit(scale="X2")
    assert fit.scale > 1
    assert t_statistic(CAMPAIGN.values, effort) == pytest.approx(fit.tvalues[2], rel=1e-3)


def test_effort_that_does_nothing_seldom_passes_the_test():
    rng = np.random.default_rng(0)
    p_values = [effort_p_value(rng.negative_binomial(3, 0.3, 25), rng.gamma(2, 5, (25, 3))) for _ in range(300)]
    assert 0.01 < np.mean(np.less(p_values, 0.05)) < 0.08


def test_the_answer_says_when_effort_explains_nothing():
    rng = np.random.default_rng(0)
    idle = FailureHistory("counts", rng.poisson(8, 30), covariates=pd.DataFrame({"hours": rng.gamma(2, 5, 30)}))
    for history, is_said in ((idle, True), (CAMPAIGN, False)):
        of_plan = relmodels.forecast(with_plan(history, 2), 4).notes
        of_what_if = relmodels.forecast(history, 4, "trailing").readiness(what_if=["effort=+50%"]).notes
        assert [any("explains nothing" in note for note in notes) for notes in (of_plan, of_what_if)] == [is_said] * 2


def test_the_command_follows_the_planned_rows_of_a_file(tmp_path, capsys):
    rows = "".join(
        f"{day},{found:.0f},{hours:.1f}\n"
        for day, (found, hours) in enumerate(zip(CAMPAIGN.values, CAMPAIGN.covariates["A"], strict=True), 1)
    )
    (path := tmp_path / "plan.csv").write_text(f"period,failures,hours\n{rows}31,,0\n32,,0\n")
    assert main(["forecast", str(path), "--horizon", "2"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "the plan, which has no effort for 2 periods" in said and "few failures found don't mean" in said
