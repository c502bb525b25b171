"""Results as CSV and as DataFrames."""

import gzip
import io
import subprocess
import sys
import tempfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import drt_core as drt

RUN = drt.simulate(drt.diluted_ferromagnet(4, 0.3), 1.0, 0.9, [0, 1, 2], N=100)
COLUMNS_OF_0_3 = "method T theta m0 t m m_error m_std E E_error E_std notes"


def test_the_model_follows_the_columns_of_earlier_releases():
    table = RUN.to_dataframe()
    assert list(table) == [*COLUMNS_OF_0_3.split(), "k", "p", "model", "model_id"]
    assert set(table["k"]) == {4} and set(table["p"]) == {0.3}
    np.testing.assert_array_equal(table["m"], RUN.m)


def test_the_dataframe_is_the_table_of_the_file(tmp_path):
    RUN.to_csv(tmp_path / "run.csv")
    read = pd.read_csv(tmp_path / "run.csv", keep_default_na=False)
    pd.testing.assert_frame_equal(read, RUN.to_dataframe(), rtol=1e-12)


@pytest.mark.parametrize(
    "opened", [io.StringIO, io.BytesIO, tempfile.NamedTemporaryFile, tempfile.SpooledTemporaryFile]
)
def test_an_open_file_gets_the_same_text_and_stays_open(opened, tmp_path):
    RUN.to_csv(tmp_path / "run.csv")
    with opened() as file:
        RUN.to_csv(file)
        file.seek(0)
        content = file.read()
    expected = (tmp_path / "run.csv").read_bytes()
    assert content in (expected, expected.decode())


def test_a_compressed_file_can_be_written(tmp_path):
    with gzip.open(tmp_path / "run.csv.gz", "wt") as file:
        RUN.to_csv(file)
    assert pd.read_csv(tmp_path / "run.csv.gz")["t"].tolist() == [0, 1, 2]


def test_models_that_print_alike_have_different_ids(tmp_path):
    triangles = nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(3))
    ring = drt.Model.from_graph(nx.cycle_graph(6))
    models = [
        *(drt.diluted_ferromagnet(3, p) for p in (0.2, 0.2000001)),
        drt.Model.from_graph(triangles),
        ring,
        *(ring.with_theta(np.roll([1.0, 0, 0, 0, 0, 0], shift)) for shift in (0, 1)),
    ]
    ids = []
    for model in models:
        run = drt.exact(model, 1.0, 0.5, [1], max_size=8)
        run.save(tmp_path / "run.npz")
        ids.append(run.to_dataframe()["model_id"][0])
        assert drt.load(tmp_path / "run.npz").to_dataframe()["model_id"][0] == ids[-1]
    assert len(set(ids)) == len(models)


def test_nodes_whose_labels_print_alike_keep_their_columns():
    model = drt.Model.from_graph(nx.Graph([(1, "1")]))
    table = drt.exact(model, 1.0, {1: 1, "1": -1}, [0], per_site=True).to_dataframe()
    np.testing.assert_allclose(table["m[1]"], [[1, -1]])


def test_pandas_is_imported_only_when_needed(monkeypatch):
    script = "import sys, drt_core; assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="to_csv"):
        RUN.to_dataframe()
