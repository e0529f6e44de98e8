"""Every two features work together. The speech is synthetic."""

import pytest

from recipes.benchmarks.pairs import clips_of, covering_cases
from tests.support import DATA
from vinsa import read_transcripts


@pytest.mark.parametrize("case", list(covering_cases(["Gaussians"])), ids=" + ".join)
def test_features_work_in_pairs(case):
    assert case.wer(clips_of(DATA / "speech", 2), read_transcripts(DATA / "speech")) <= 15
