from recipes.benchmarks.stages import STAGES, stage_microseconds
from tests.support import DATA


def test_the_profile_finds_every_stage(recognizer):
    stages = stage_microseconds(recognizer, DATA / "speech", 0.01)
    assert [name for name in STAGES if not stages[name]] == ["Cutting back trees"]  # the model is too small to need it
    assert stages["The rest"] > 0  # it would be negative if stages were counted twice
