from datetime import date
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relmodels.report.charts.marks import Axis, Chart, Mark
from relmodels.report.charts.svg import svg
from relmodels.report.charts.ticks import limits, ticks


def day(text):
    return (date.fromisoformat(text) - date(1970, 1, 1)).days


@pytest.mark.parametrize(
    ("kind", "low", "high", "labels"),
    [
        ("numbers", 0, 0.93, ["0", "0.2", "0.4", "0.6", "0.8"]),
        ("numbers", 0, 88_000, ["0", "20k", "40k", "60k", "80k"]),
        ("whole", 0, 2.1, ["0", "1", "2"]),
        ("percent", -0.02, 1.02, ["0%", "20%", "40%", "60%", "80%", "100%"]),
        ("dates", day("2024-02-28"), day("2024-03-26"), ["4 Mar", "11 Mar", "18 Mar", "25 Mar"]),
        ("dates", day("2023-09-10"), day("2024-11-01"), ["Oct 2023", "Jan 2024", "Apr 2024", "Jul 2024", "Oct 2024"]),
        ("dates", day("2011-07-01"), day("2018-02-01"), ["2012", "2014", "2016", "2018"]),
    ],
)
def test_ticks_fall_on_round_places(kind, low, high, labels):
    assert [label for _, label in ticks(Axis(ticks=kind), low, high, 6)] == labels


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 1e100, allow_subnormal=False), min_size=1, max_size=9), st.sampled_from([None, 0]))
def test_any_values_get_a_few_distinct_ticks_on_an_axis_that_holds_them(values, low):
    start, end = limits(Axis(low=low), [values])
    labels = [label for _, label in ticks(Axis(), start, end, 6)]
    assert start <= min(values) <= max(values) <= end
    assert 2 <= len(set(labels)) == len(labels) <= 7


def test_a_point_lies_where_the_ticks_say_and_a_label_stays_text():
    chart = Chart([Mark("line", [0, 4, 10], [0, 6, 10], "red", "<b>&")], Axis(), Axis())
    root = ElementTree.fromstring(svg([chart], 800))
    (path, _key) = (each.get("d") for each in root.iter() if each.get("stroke") == "red")
    x, y = np.array(path[1:].split("L")[1].split(), float)
    texts = [each for each in root.iter() if each.tag.endswith("text")]
    assert x in [float(each.get("x")) for each in texts if each.text == "4"]
    assert pytest.approx(y + 4) in [float(each.get("y")) for each in texts if each.text == "6"]
    assert "<b>&" in [each.text for each in texts]
