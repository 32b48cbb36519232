"""What needs no weights. `make pretrained` tries the rest."""

import numpy as np
import pytest
from samples import MUSA
from scipy import stats

from relmodels.cli import main
from relmodels.core import errors
from relmodels.models.pretrained.paths import CORRELATION, joined
from relmodels.models.registry import relative_to, resolve

LEVELS = np.linspace(0.1, 0.9, 9)
NORMAL = np.tile(stats.norm.ppf(LEVELS, 100, 10), (12, 1))


def test_normal_quantiles_give_equally_correlated_normal_steps():
    made = joined("intervals", LEVELS, NORMAL, 0.0, np.random.default_rng(0))
    assert stats.kstest(made.paths[:, 5], stats.norm(100, 10).cdf).pvalue > 0.01
    assert made.paths.sum(axis=1).std() == pytest.approx(10 * np.sqrt(12 + 12 * 11 * CORRELATION), rel=0.04)
    assert made.means[:, 3].std() == pytest.approx(10 * np.sqrt(CORRELATION), rel=0.04)


@pytest.mark.parametrize("tail", [95, 130])
def test_the_first_wait_is_what_is_left_after_the_tail(tail):
    paths = joined("intervals", LEVELS, NORMAL, tail, np.random.default_rng(0)).paths
    first = stats.truncnorm.mean((tail - 100) / 10, np.inf, 100, 10)
    assert paths[:, 0].mean() == pytest.approx(first - tail, rel=0.06)
    assert paths[:, 1:].mean() == pytest.approx(100 + CORRELATION * (first - 100), abs=0.6)


def test_counts_are_whole_and_not_negative_even_from_crossed_quantiles():
    paths = joined("counts", LEVELS, NORMAL[:, ::-1] - 100, 0.0, np.random.default_rng(0)).paths
    assert (paths % 1 == 0).all()
    assert np.mean(paths == 0) == pytest.approx(stats.norm.cdf(0.05), abs=0.02)


@pytest.mark.parametrize("model", ["chronos", "auto-pretrained", "chronos:some/folder"])
def test_without_the_extra_the_message_says_how_to_install_it(model, monkeypatch, capsys):
    auto = resolve("auto")
    monkeypatch.setattr(errors, "find_spec", lambda module: None)
    assert main(["forecast", str(MUSA / "sys27.csv"), "--model", model]) == 2
    assert "pip install '.[pretrained]'" in capsys.readouterr().err
    assert resolve("auto") == auto


def test_a_folder_in_the_settings_starts_at_their_file(tmp_path):
    (tmp_path / "weights").mkdir()
    assert relative_to("chronos:weights", tmp_path) == f"chronos:{tmp_path / 'weights'}"
    for other in ("chronos", "chronos:amazon/chronos-2", "auto", 5):
        assert relative_to(other, tmp_path) == other
