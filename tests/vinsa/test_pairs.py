"""Every two features work together. The speech is synthetic."""

import pytest

from recipes.benchmarks.pairs import MODELS, REFUSED, Case, clips_of, covering_cases
from tests.support import DATA, peer_module
from vinsa import VinsaError, read_transcripts

# The neural model takes minutes to spell the general LM's words, so only the benchmark has these.
TOO_SLOW = {("neural", "general"), ("neural", "general weight")}
CLIPS = clips_of(DATA / "speech", 2)
SAID = read_transcripts(DATA / "speech")


@pytest.mark.parametrize("case", list(covering_cases(TOO_SLOW)), ids=" + ".join)
def test_features_work_in_pairs(case):
    if case.model == "neural":
        peer_module("hama")
    found = case.errors(CLIPS, SAID)
    if case.language == "general":
        assert found.errors <= case.plain().errors(CLIPS, SAID).errors + 1
    else:
        assert found.wer <= 15


@pytest.mark.parametrize(("first", "option"), sorted(REFUSED))
def test_a_pair_that_cannot_work_is_refused_by_name(first, option):
    if first == "neural":
        peer_module("hama")
    case = Case("Gaussians", "clean", "trigram", option, "array")
    case = case._replace(model=first) if first in MODELS else case._replace(language=first)
    with pytest.raises(VinsaError, match="(?i)" + option.replace(" ", ".")):
        case.errors(CLIPS, SAID)
