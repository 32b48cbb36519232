"""The example notebook, run by a real kernel."""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from samples import ROOT


def test_the_notebook_walks_from_a_failure_log_to_a_papers_table(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples/from_failure_log_to_paper.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    assert "\\begin{tabular}" in outputs[-1]["text"] and "eemd-svr-arima" in outputs[-1]["text"]
    assert list(tmp_path.glob("paper/*.pdf"))
