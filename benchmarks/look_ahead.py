"""Draw docs/images/look-ahead.png: how the value to be predicted reaches the components before it."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from relmodels import decompose
from relmodels.papers.experiments import EEMD_SVR_ARIMA

SPLIT = 200
AHEAD, FORWARD, ACTUAL = "#c2410c", "#1d4ed8", "#374151"

if __name__ == "__main__":
    values = np.random.default_rng([0, 1]).exponential(size=250)
    numbers, spike = np.arange(1, len(values) + 1), SPLIT + int(values[SPLIT:].argmax())
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)

    whole, past = (decompose(part).imfs[1] for part in (values, values[:spike]))
    top.plot(numbers[SPLIT:], whole[SPLIT:], ".-", color=AHEAD, label="whole series decomposed")
    top.plot(numbers[SPLIT:spike], past[SPLIT:], ".-", color=FORWARD, label="only the values before the line")
    top.set_title("The second IMF moves before the long interval that causes it", loc="left", fontsize=11)

    bottom.plot(numbers[SPLIT:], values[SPLIT:], "o", color=ACTUAL, markersize=4, label="independent noise")
    for way, colour, label in (
        (EEMD_SVR_ARIMA.looking_ahead, AHEAD, "papers' protocol"),
        (EEMD_SVR_ARIMA.walking_forward, FORWARD, "walking forward"),
    ):
        bottom.plot(numbers[SPLIT:], way(values, SPLIT, 0), color=colour, label=label)
    bottom.set_title("So one-step predictions follow noise that nothing can predict", loc="left", fontsize=11)
    bottom.set(xlabel="failure number", ylabel="interval")
    top.set(ylabel="IMF 2")
    for axes in (top, bottom):
        axes.axvline(spike + 0.5, color=ACTUAL, linestyle=":", linewidth=1)
        axes.spines[["top", "right"]].set_visible(False)
        axes.margins(y=0.18)
        axes.legend(fontsize=9, loc="upper right", ncols=3)
    path = Path(__file__).parent.parent / "docs" / "images" / "look-ahead.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
    print(f"Wrote {path}")
