import json
import pickle
import tomllib
from dataclasses import asdict, replace

import numpy as np
import pytest

from decoder.search.options import SearchOptions, suited_settings
from vinsa import VinsaError

MODEL = {"lm_weight": 0.5, "beam": 11.0}
EXAMPLES = [SearchOptions(), SearchOptions(lm_weight=7.5), SearchOptions.preset("accurate", word_penalty=-9)]


def through_toml(options):
    return SearchOptions(**tomllib.loads("".join(f"{k} = {json.dumps(v)}\n" for k, v in asdict(options).items())))


@pytest.mark.parametrize("options", EXAMPLES)
@pytest.mark.parametrize(
    "copy",
    [
        lambda options: SearchOptions(**json.loads(json.dumps(asdict(options)))),
        through_toml,
        lambda options: replace(pickle.loads(pickle.dumps(options))),
    ],
)
def test_a_copy_is_equal_and_acts_alike(options, copy):
    assert copy(options) == options
    assert hash(copy(options)) == hash(options)
    assert suited_settings(copy(options), MODEL) == suited_settings(options, MODEL)


def test_a_number_that_is_given_counts_even_if_it_is_the_default():
    assert SearchOptions() != SearchOptions(lm_weight=7.5) == replace(SearchOptions(), lm_weight=7.5)
    assert [suited_settings(options, MODEL).lm_weight for options in EXAMPLES] == [0.5, 7.5, 0.5]
    assert SearchOptions(**asdict(SearchOptions()) | {"beam": 50}).given == (("beam", 50),)
    assert suited_settings(SearchOptions(beam=SearchOptions.preset("accurate").beam), MODEL).beam == 150
    assert SearchOptions().beam == 110
    assert SearchOptions.preset("fast").beam == 90
    assert suited_settings(SearchOptions.preset("fast"), MODEL).beam == 9


@pytest.mark.parametrize("given", [{"beam": "10"}, {"max_active": 1.5}, {"beam": np.nan}, {"bean": 1}, {"beam": 0}])
def test_bad_values_are_refused(given):
    with pytest.raises(VinsaError):
        SearchOptions(**given)
