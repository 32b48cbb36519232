"""A chart is a value: marks and two axes. Pages draw it as SVG, and `.plot()` with matplotlib.

matplotlib took over a second for the charts of one report, a quarter of a run. The SVG here takes a hundredth of that.
"""
