"""Columns and fields are read by their names, and none that may matter is dropped unnoticed."""

from collections import namedtuple
from itertools import permutations

import numpy as np
import pytest

import drt_core as drt

pandas = pytest.importorskip("pandas")
from_graph = drt.Model.from_graph
# Each column could be taken for any other, as all hold small whole numbers.
COLUMNS = [0, 1, 2, 0], [1, 2, 3, 2], [3, 4, 1, 5]
RIGHT = from_graph(list(zip(*COLUMNS, strict=True)))


def forms(frame):
    """The same table in every form that has names."""
    records = frame.to_records(index=False)
    yield from (frame, frame.reset_index(), frame.to_records(), records, list(records))
    yield from (frame.itertuples(), frame.itertuples(index=False))


@pytest.mark.parametrize(
    "names", ["i j J", "I J weight", "u v w", "a b J", "a b w", "source target Coupling", "j k J"]
)
def test_names_in_any_order_and_form(names):
    frame = pandas.DataFrame(dict(zip(names.split(), COLUMNS, strict=True)), index=[3, 1, 0, 2])
    for order in permutations(frame.columns):
        for graph in forms(frame[list(order)]):
            model = from_graph(graph)
            assert model == RIGHT and model.notes == ()
        assert from_graph(frame[list(order)], weight=None) == from_graph(frame, weight=None)


@pytest.mark.parametrize("names", [["i", "j"], ["a", "b"], ["from", "to"], [0, 1]])
def test_the_index_is_no_end_and_no_bond(names):
    frame = pandas.DataFrame(dict(zip(names, COLUMNS, strict=False)))
    for graph in forms(frame):
        model = from_graph(graph)
        assert model == from_graph(np.transpose(COLUMNS[:2])) and model.notes == ()


def test_an_index_that_holds_an_end_or_might():
    frame = pandas.DataFrame(dict(zip(["a", "b", "weight"], COLUMNS, strict=True)))
    assert from_graph(frame.set_index("a").itertuples()) == RIGHT
    some = frame[["a", "b"]][1:]
    with pytest.raises(ValueError, match=r"itertuples\(index=False\)"):
        from_graph(some.itertuples())
    assert from_graph(some.itertuples(index=False)) == from_graph(some.to_numpy())
    with pytest.raises(ValueError, match="select the two"):
        from_graph(frame.set_axis(["i", "j", "J"], axis=1).set_index("i"))


def test_named_tuples_keep_long_ids_and_may_not_be_mixed():
    Edge, Other = namedtuple("Edge", "J i j"), namedtuple("Other", "i j J")
    model = from_graph([Edge(0.5, 2**60 + 1, 2**60)], used_only=True)
    assert model.nodes == (2**60, 2**60 + 1) and model.bonds == {0.5: 1}
    with pytest.raises(TypeError, match="same named fields"):
        from_graph([Edge(2, 0, 1), Other(1, 2, 2)])


@pytest.mark.parametrize("name", ["h", "h_i", "hj", "Bias", "source_field", "sign"])
@pytest.mark.parametrize("bond", ["J", "weight"])
def test_an_unread_column_that_may_matter_warns(bond, name):
    frame = pandas.DataFrame(dict(zip(["i", "j", bond], COLUMNS, strict=True)) | {name: -0.5})
    for graph in forms(frame):
        with pytest.warns(drt.ReliabilityWarning, match=f"'{name}'"):
            assert from_graph(graph) == RIGHT
    assert from_graph(frame.drop(columns=name)).notes == ()
    if name != "sign":
        assert from_graph(frame, theta={0: 1, 1: 0, 2: 0, 3: 0}).notes == ()


def test_any_other_unread_numbers_get_a_remark():
    frame = pandas.DataFrame(dict(zip("ijJ", COLUMNS, strict=True)) | {"year": 2001, "kind": "x"})
    (remark,) = from_graph(frame).notes
    assert "'year'" in remark and "kind" not in remark and remark.severity == "remark"
