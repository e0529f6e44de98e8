import shutil
import struct

import numpy as np
import pytest

from acoustic import load_model
from acoustic.hmm import FIRST, INSIDE
from tests.support import mutations, sphinx_test_data
from vinsa import FileError, Recognizer
from vinsa.models.defaults import default_model_folder

MDEF = """0.3
2 n_base
1 n_tri
#base lft rt p attrib tmat states
A - - - n/a 0 0 1 2 N
SIL - - - filler 1 3 4 5 N
A SIL A b n/a 0 6 1 2 N
"""


def parameter_file(sizes, values, order):
    numbers = struct.pack(f"{order}{len(sizes) + 2}i", 0x11223344, *sizes, values.size)
    return b"s3\nendhdr\n" + numbers + values.astype(f"{order}f4").tobytes()


def small_model(folder, order="<"):
    folder.mkdir(exist_ok=True)
    (folder / "mdef").write_text(MDEF)
    (folder / "feat.params").write_text("-ncep 2\n-nfilt 20\n")
    (folder / "means").write_bytes(parameter_file([7, 1, 2, 6], np.arange(84), order))
    (folder / "variances").write_bytes(parameter_file([7, 1, 2, 6], np.ones(84), order))
    (folder / "mixture_weights").write_bytes(parameter_file([7, 1, 2], np.tile([1, 3], 7), order))
    moves = np.tile(np.eye(3, 4) + 3 * np.eye(3, 4, 1), (2, 1, 1))
    (folder / "transition_matrices").write_bytes(parameter_file([2, 3, 4], moves, order))
    return folder


@pytest.mark.parametrize("order", "<>")
def test_continuous_model_in_either_byte_order(tmp_path, order):
    model = load_model(small_model(tmp_path, order))
    hmms = model.hmms
    assert hmms.states[hmms.lookup[FIRST, 0, 1, 0]].tolist() == [6, 1, 2]
    assert hmms.states[hmms.lookup[INSIDE, 0, 1, 0]].tolist() == [6, 1, 2]  # from another position
    assert hmms.states[hmms.lookup[FIRST, 0, 0, 0]].tolist() == [0, 1, 2]  # from the base phone
    assert np.exp(hmms.transitions[0, 0]) == pytest.approx([0.25, 0.75, 0, 0])
    assert model.mixtures.weights[0, 3] == pytest.approx([0.25, 0.75])
    assert model.mixtures.means[0][1, 0].tolist() == [12, 13, 14, 15, 16, 17]


def test_default_model(english_model):
    assert len(english_model.hmms.phones) == 42
    assert english_model.mixtures.weights.shape == (3, 5126, 128)
    assert set(english_model.noises) == {"[NOISE]", "[SPEECH]"}


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
def test_real_continuous_model_decodes():
    data = sphinx_test_data()
    recognizer = Recognizer(data / "turtle.lm.bin", model=data / "an4_ci_cont", dictionary=data / "turtle.dic")
    assert recognizer.transcribe(data / "goforward.raw", 16000).text == "go forward ten meters"


@pytest.mark.parametrize(
    "setting", ["-feat s2_4x", "-varnorm yes", "-warp_type affine", "-nfilt many", "-svspec 0-2/3-5"]
)
def test_unsupported_settings_are_named(tmp_path, setting):
    (small_model(tmp_path) / "feat.params").write_text(f"-ncep 2\n{setting}\n")
    with pytest.raises(FileError, match=f"line 2: '{setting}' is not supported"):
        load_model(tmp_path)


@pytest.mark.parametrize("name", ["mdef", "means", "variances", "sendump", "transition_matrices"])
def test_cut_short_files_are_named(tmp_path, name):
    folder = shutil.copytree(default_model_folder(), tmp_path / "model")
    data = (folder / name).read_bytes()
    (folder / name).write_bytes(data[: len(data) // 2])
    with pytest.raises(FileError, match=f"{name}: the file is cut short"):
        load_model(folder)


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
@pytest.mark.parametrize(
    "name", ["mdef", "means", "variances", "mixture_weights", "transition_matrices", "feat.params"]
)
def test_altered_files_are_refused_or_safe(tmp_path, name):
    path, refused = small_model(tmp_path) / name, 0
    for data in mutations(path.read_bytes(), 100):
        path.write_bytes(data)
        try:
            hmms = load_model(tmp_path).hmms
        except FileError:
            refused += 1
        else:
            assert 0 <= hmms.states.min() <= hmms.states.max() < 7
            assert hmms.lookup.max() < len(hmms.states)
    assert refused
