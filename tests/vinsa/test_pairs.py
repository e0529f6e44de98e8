"""Every two features work together. The speech is synthetic."""

import pytest

from recipes.benchmarks.pairs import MODELS, REFUSED, Case, clips_of, covering_cases
from tests.support import DATA
from vinsa import VinsaError, read_transcripts


@pytest.mark.parametrize("case", list(covering_cases(["Gaussians"])), ids=" + ".join)
def test_features_work_in_pairs(case):
    assert case.wer(clips_of(DATA / "speech", 2), read_transcripts(DATA / "speech")) <= 15


@pytest.mark.parametrize(("first", "option"), sorted(REFUSED))
def test_a_pair_that_cannot_work_is_refused(first, option):
    case = Case("Gaussians", "clean", "trigram", option, "array")
    case = case._replace(model=first) if first in MODELS else case._replace(language=first)
    with pytest.raises(VinsaError):
        case.wer(clips_of(DATA / "speech", 1), read_transcripts(DATA / "speech"))
