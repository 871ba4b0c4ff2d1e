import nbformat
from nbclient import NotebookClient
from support import ROOT


def test_the_notebook_goes_from_a_graph_to_diagrams_formulas_and_the_comparison():
    notebook = NotebookClient(nbformat.read(ROOT / "examples" / "from_networkx.ipynb", as_version=4), timeout=300)
    outputs = [output for cell in notebook.execute().cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    kinds = [kind for output in outputs for kind in output.get("data", {})]
    assert (kinds.count("image/svg+xml"), kinds.count("text/latex"), kinds.count("text/html")) == (3, 2, 3)
