import re

import pytest
from samples import ROOT, steady

import relmodels


def test_the_model_in_the_architecture_page_works():
    (source,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text(), re.DOTALL)
    exec(source, names := {"__name__": "builtins"})
    history = steady("counts", 40)
    table = relmodels.backtest(history, 3, [30], names["Steady"]()).table
    assert table["mean"].tolist() == pytest.approx([history.values[:30].mean()] * 3, rel=0.06)
