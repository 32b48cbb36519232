"""Read tables with one defect a row. `log.py` takes an export through these modules in order.

1. `roles.py` gives each column its role. A live tracker declares its own.
2. `defects.py` and `types.py` keep the rows that were filed as defects.
3. `closings.py` reads the closing dates, and `statuses.py` judges what is open, closed or rejected.
4. `span.py` finds the days that the export covers.

The result is a `DefectLog`, on which filters, counts and the backlog work.
"""
