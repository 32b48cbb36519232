"""Charts as plain values, made of marks and two axes. Pages draw them as SVG, and `.plot()` with matplotlib.

matplotlib needs over a second for the charts of one report, a quarter of a run, so pages have SVG of their own.
"""
