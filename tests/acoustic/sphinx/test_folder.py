import shutil
import struct

import numpy as np
import pytest
import soundfile

from acoustic import load_model, save_model
from acoustic.adaptation.fmllr import Evidence, estimate_transform
from acoustic.features.live import LiveFeatures
from acoustic.hmm import FIRST, INSIDE
from acoustic.sphinx.parameters import read_gaussians
from tests.support import CLIP, mutations, peer_module, sphinx_test_data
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


def test_a_folder_as_soundswallower_lays_it_out(tmp_path):
    (small_model(tmp_path) / "feat.params").unlink()
    (tmp_path / "feat_params.json").write_text('{"ncep": 2, "upperf": 3700, "varnorm": false, "remove_noise": true}')
    (tmp_path / "noisedict.txt").write_text("[HUM] A\n")
    (tmp_path / "dict.txt").write_text("a A\n")
    model = load_model(tmp_path)
    assert model.front_end.highest_hz == 3700
    assert model.front_end.remove_noise is True
    assert model.noises == {"[HUM]": (0,)}
    assert model.dictionary == tmp_path / "dict.txt"
    (tmp_path / "feat_params.json").write_text('{\n"ncep": 2,\n}')
    with pytest.raises(FileError, match=r"feat_params\.json, line \d: not valid JSON"):
        load_model(tmp_path)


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


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
def test_real_four_stream_model_with_clustered_weights(tmp_path):
    data = sphinx_test_data() / "tidigits"
    save_model(model := load_model(data / "hmm"), tmp_path)
    assert np.median(model.mixtures.weights.sum(axis=2)) == pytest.approx(1, abs=0.2)
    for folder in data / "hmm", tmp_path:
        recognizer = Recognizer(data / "lm/tidigits.lm.bin", model=folder, dictionary=data / "lm/tidigits.dic")
        assert recognizer.transcribe(data / "dhd.2934z.raw", 16000).text == "two nine three four zero"


def projected_copy(source, folder, rows):
    """The same model, less its last dimensions, on features that a matrix shuffles and scales."""
    shutil.copytree(source, folder)
    order, scales = np.random.default_rng(0).permutation(rows), np.linspace(0.5, 2, rows)
    for name, power in ("means", 1), ("variances", 2):
        values = read_gaussians(source / name)[0][..., order] * scales**power
        (folder / name).write_bytes(parameter_file([len(values), 1, *values.shape[1:]], values, "<"))
    matrix = np.eye(39)[order] * scales[:, None]
    (folder / "feature_transform").write_bytes(parameter_file([1, rows, 39], matrix, "<"))
    return folder


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
def test_a_feature_transform_decodes_as_in_pocketsphinx(tmp_path):
    data = sphinx_test_data()
    folder, speech = projected_copy(data / "an4_ci_cont", tmp_path / "model", 39), data / "goforward.raw"
    models = {"lm": str(data / "turtle.lm.bin"), "dict": str(data / "turtle.dic")}
    peer = peer_module("pocketsphinx").Decoder(hmm=str(folder), loglevel="FATAL", **models)
    peer.start_utt()
    peer.process_raw(speech.read_bytes(), full_utt=True)
    peer.end_utt()
    save_model(load_model(folder), tmp_path / "stored")
    for model in folder, tmp_path / "stored":
        recognizer = Recognizer(models["lm"], model=model, dictionary=models["dict"])
        assert recognizer.transcribe(speech, 16000).text == peer.hyp().hypstr == "go forward ten meters"


def test_fewer_dimensions_can_be_streamed_and_adapted(tmp_path):
    model = load_model(projected_copy(sphinx_test_data() / "an4_ci_cont", tmp_path / "model", 32))
    samples = np.tile(soundfile.read(CLIP, dtype="int16")[0], 3).astype(np.float32)
    vectors = model.normalizer.features([samples]).vectors
    assert LiveFeatures(model.normalizer).push(samples, last=True).vectors.shape == vectors.shape == (len(vectors), 32)
    transform = estimate_transform(
        model.mixtures, Evidence(vectors, np.arange(len(vectors)) % 90, np.ones(len(vectors)))
    )
    assert (transform[:, :-1] != 0).sum(axis=1).tolist() == [11] * 22 + [10] * 10


@pytest.mark.parametrize(
    ("lines", "removes"), [("", False), ("-lifter 22", True), ("-lifter 22 -remove_noise no", False)]
)
def test_noise_is_removed_unasked_for_models_of_a_recent_sphinxtrain(tmp_path, lines, removes):
    (small_model(tmp_path) / "feat.params").write_text(f"-ncep 2\n{lines}\n")
    assert load_model(tmp_path).front_end.remove_noise == removes


def test_a_feature_transform_must_fit(tmp_path):
    (small_model(tmp_path) / "feature_transform").write_bytes(parameter_file([1, 6, 9], np.ones(54), "<"))
    with pytest.raises(FileError, match="6 features, which feature_transform does not fit"):
        load_model(tmp_path)


@pytest.mark.parametrize(
    "setting", ["-feat s3_1x39", "-varnorm yes", "-warp_type affine", "-nfilt many", "-svspec 0-2/3-5"]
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


def parameter_file(sizes, values, order="<"):
    numbers = struct.pack(f"{order}{len(sizes) + 2}i", 0x11223344, *sizes, values.size)
    return b"s3\nendhdr\n" + numbers + values.astype(f"{order}f4").tobytes()
