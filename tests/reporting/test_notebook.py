"""Results in Jupyter."""

import pickle

import nbformat
import pytest
from nbclient import NotebookClient

import msdash
from tests.harness import ROOT


@pytest.mark.slow
def test_the_example_notebook_runs_and_shows_sentences_tables_and_figures():
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300).execute()
    shown = [out["data"] for cell in notebook.cells for out in cell.get("outputs", [])]
    texts = "".join(data.get("text/html", "") for data in shown)
    assert "Mean-square unstable" in texts
    assert "<table>" in texts
    assert sum("application/vnd.plotly.v1+json" in data for data in shown) >= 2


def test_every_result_shows_as_words_or_a_table():
    results = [
        *(
            ask(n_h=3)
            for ask in (msdash.analyze, msdash.critical, msdash.criteria, msdash.spectrum)
        ),
        *(ask(n_h=3, paths=50) for ask in (msdash.region, msdash.multilevel, msdash.simulate)),
        msdash.sweep({"dt": [1, 2]}),
        msdash.analyze_recursion([[0.5]]),
        msdash.analyze_steps([0.1, 0.2]),
    ]
    assert all(result._repr_html_().startswith(("<p>", "<table>")) for result in results)


def test_a_users_text_stays_text():
    system = msdash.System([[-1]])
    system.notes = ["<img src=x>"]
    assert "<img" not in msdash.analyze(system=system)._repr_html_()


@pytest.mark.parametrize(
    ("ask", "panel"), [(msdash.region, "region"), (msdash.spectrum, "spectrum")]
)
def test_the_figure_is_the_pages_own_also_after_pickling(server, ask, panel):
    figure = pickle.loads(pickle.dumps(ask(scheme="FE"))).figure()
    drawn = server.ask(panel, {"scheme": "FE"}).figures[f"{panel}-plot"]["data"]
    assert [(t.name, list(t.x), list(t.y)) for t in figure.data] == [
        (t["name"], t["x"], t["y"]) for t in drawn
    ]
