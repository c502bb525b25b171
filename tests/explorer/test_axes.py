"""The ticks of the explorer's plots, at any zoom."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drt_core.explorer.drawing.axes import Axis

_PLAIN = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789")


def read(text):
    if not set(text) & set("⁰¹²³⁴⁵⁶⁷⁸⁹"):
        return float(text.translate(_PLAIN))
    mantissa, _, power = text.rpartition("×")
    return float(f"{mantissa or 1}e{power[2:]}".translate(_PLAIN))


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.floats(-12, 6), st.floats(-3, 0.9), st.booleans(), st.booleans())
def test_ticks_are_few_and_true_and_all_differ(start, log_decades, log, negative):
    low, high = 10**start, 10 ** (start + 10**log_decades)
    if negative and not log:
        low, high = -high, -low
    spec = Axis("", "", low, high, log).spec(9, upright=False)
    values, texts = spec["tickvals"], spec["ticktext"]
    assert 2 <= len(set(texts)) == len(texts) <= 10
    assert [read(text) for text in texts] == pytest.approx(values, rel=1e-9, abs=0)
    assert sum(map(len, texts)) <= 55  # letters, which fit under the large plot


def test_two_decades_of_time_are_labelled_plainly():
    texts = Axis("", "", 8, 1200, log=True).spec(9, upright=False)["ticktext"]
    assert texts == ["10", "20", "50", "100", "200", "500", "10³"]
