"""The quick way through large text gives what the full reader gives."""

import io
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nbbgeo.errors import InputError
from nbbgeo.io import bulk, read_table

FRAME = pd.DataFrame(
    {
        "site": ["plain", "a, b", "two words"] * 40,
        "x": np.random.default_rng(0).normal(size=120),
        "code": ["007", "120"] * 60,
        "y": np.arange(120) ** 2,
    }
)
ODD = ["", " ", "NA", "nan", "inf", "1_0", "1,5", "1.234", "5%", "#", "# x", "word", "Total", "x"]
ODD += ['"', ' "a"', '"a" ', 'a"b', '"a""b"', '"a\nb"', "\n", "\u00a01.5", "\u22121.5", "0x10"]


def outcome(text, large):
    with mock.patch.multiple(bulk, LARGE=large, _PIECE=1000):
        try:
            table = read_table(io.StringIO(text), missing="drop")
        except InputError as error:
            return str(error)
    return table.summary(), table.names, table.with_numbers(table.numbers).to_numpy().tolist()


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("top", ["", "# note\nSurvey\n\n"])
def test_regular_text_is_parsed_in_bulk(separator, top):
    text = top + FRAME.to_csv(index=False, sep=separator)
    with mock.patch.multiple(bulk, _PIECE=1000):
        np.testing.assert_array_equal(bulk.read_bulk(text, None, None, []).columns[1], FRAME.x)
    assert outcome(text, large=0) == outcome(text, large=np.inf)


@settings(max_examples=30)
@given(
    st.sampled_from(",;\t "),
    st.sampled_from([0, 1, 60, 61, 120]),
    st.integers(0, 4),
    st.sampled_from(ODD),
)
def test_an_odd_cell_or_line_reads_as_in_a_small_file(separator, row, column, odd):
    rows = [list(FRAME), *FRAME.assign(site="plain").astype(str).to_numpy().tolist()]
    rows[row] = [odd] if column == 4 else [*rows[row][:column], odd, *rows[row][column + 1 :]]
    text = "\n".join(map(separator.join, rows))
    assert outcome(text, large=0) == outcome(text, large=np.inf)
