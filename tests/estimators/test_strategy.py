import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from imblearn.utils import check_sampling_strategy

from nbbgeo.errors import InputError
from nbbgeo.estimators.strategy import rows_wanted

WORDS = st.sampled_from(["auto", "minority", "not minority", "not majority", "all"])


def theirs(strategy, counts):
    y = np.repeat(list(counts), list(counts.values()))
    return dict(check_sampling_strategy(strategy, y, "over-sampling"))


@given(WORDS, st.lists(st.integers(1, 9), min_size=2, max_size=5))
def test_each_word_means_what_it_does_in_imbalanced_learn(word, sizes):
    counts = dict(enumerate(sizes))
    assert rows_wanted(word, counts) == theirs(word, counts)


@pytest.mark.parametrize("strategy", [0.35, 0.5, 1.0, {1: 60}, {0: 120, 1: 20}])
def test_ratios_and_totals_mean_what_they_do_in_imbalanced_learn(strategy):
    counts = {0: 101, 1: 20}
    assert rows_wanted(strategy, counts) == theirs(strategy, counts)


@pytest.mark.parametrize(
    ("strategy", "counts", "cause"),
    [
        ("majority", {0: 9, 1: 3}, "must be one of"),
        (0.5, {0: 9, 1: 3, 2: 3}, "two classes"),
        (0.1, {0: 9, 1: 3}, "from 0.333 to 1"),
        (1.5, {0: 9, 1: 3}, "from 0.333 to 1"),
        ({2: 9}, {0: 9, 1: 3}, "holds only"),
        ({1: 2}, {0: 9, 1: 3}, "at least 3"),
    ],
)
def test_a_strategy_that_cannot_be_met_names_why(strategy, counts, cause):
    with pytest.raises(InputError, match=cause):
        rows_wanted(strategy, counts)
