import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from python_speech_features import mfcc

from acoustic import load_model
from acoustic.audio.spectra import Spectra
from acoustic.features.normalizer import Normalizer
from acoustic.sphinx.front_end import SphinxFrontEnd
from tests.support import CLIP, FORMATS, peer_module, sphinx_test_data
from vinsa import VinsaWarning
from vinsa.models.defaults import default_model_folder

SAMPLES, _ = soundfile.read(CLIP, dtype="int16")


def cepstra(model):
    return model.front_end.bands([SAMPLES])[0] @ model.front_end.cosines


def peer_cepstra(folder, **settings):
    decoder = peer_module("pocketsphinx").Decoder(mfclogdir=str(folder), lm=None, loglevel="FATAL", **settings)
    decoder.add_jsgf_string("any", "#JSGF V1.0; grammar any; public <any> = go;")
    decoder.activate_search("any")
    decoder.start_utt()
    decoder.process_raw(SAMPLES.tobytes(), full_utt=True)
    decoder.end_utt()
    return np.fromfile(next(folder.glob("*.mfc")), ">f4")[1:].reshape(-1, 13)


def test_cepstra_equal_pocketsphinxs(english_model, tmp_path):
    np.testing.assert_allclose(cepstra(english_model), peer_cepstra(tmp_path), atol=2e-3)


def test_default_settings_equal_pocketsphinxs(tmp_path):
    data = sphinx_test_data()
    expected = peer_cepstra(tmp_path, hmm=str(data / "an4_ci_cont"), dict=str(data / "turtle.dic"))
    np.testing.assert_allclose(cepstra(load_model(data / "an4_ci_cont")), expected, atol=2e-3)


def test_unrounded_filters_and_offset_removal_equal_pocketsphinxs(english_model, tmp_path):
    folder = shutil.copytree(default_model_folder(), tmp_path / "model")
    with (folder / "feat.params").open("a") as settings:
        settings.write("\n-round_filters no\n-remove_dc yes\n")
    expected = peer_cepstra(tmp_path, hmm=str(folder))
    np.testing.assert_allclose(cepstra(load_model(folder)), expected, atol=2e-3)
    assert np.abs(cepstra(english_model) - expected).max() > 0.1


@pytest.mark.parametrize("size", [77, 160, 410, 9999])
def test_block_size_changes_nothing(english_model, size):
    whole = english_model.normalizer.features([SAMPLES])
    in_blocks = english_model.normalizer.features(np.split(SAMPLES, range(size, len(SAMPLES), size)))
    np.testing.assert_allclose(in_blocks.vectors, whole.vectors, atol=1e-4)


def test_missing_bands_are_filled_in_through_a_feature_transform(english_model):
    random, plain = np.random.default_rng(0), english_model.front_end
    matrix, spread = np.eye(39) + random.normal(0, 0.1, (39, 39)), np.diag(random.uniform(1, 100, 39))
    front_ends = (plain, spread), (replace(plain, projection=matrix.tolist()), matrix @ spread @ matrix.T)
    before, after = (
        Normalizer(candidate, candidate.cepstral_covariance(covariance)) for candidate, covariance in front_ends
    )
    narrow = soxr.resample(soxr.resample(SAMPLES.astype("f4"), 16000, 8000), 8000, 16000)
    with pytest.warns(VinsaWarning, match="lacks the band"):
        expected, found = before.features([narrow]), after.features([narrow])
    np.testing.assert_allclose(found.vectors, expected.vectors @ matrix.T, atol=0.01)
    filling = np.kron(np.eye(3), before.projection(found.passband))
    np.testing.assert_allclose(matrix.T @ after.projection(found.passband), filling @ matrix.T, atol=1e-4)


def test_deltas_follow_their_formula():
    cepstra = np.random.default_rng(0).normal(size=(9, 2))

    def c(t):
        return cepstra[np.clip(t, 0, 8)]

    expected = [[*c(t), *(c(t + 2) - c(t - 2)), *(c(t + 3) - c(t - 1) - c(t + 1) + c(t - 3))] for t in range(9)]
    np.testing.assert_allclose(SphinxFrontEnd().with_deltas(cepstra), expected, atol=1e-12)


def test_our_mfccs_equal_the_librarys_and_stored_models_keep_their_plain_mean():
    model = load_model(FORMATS / "acoustic-v1")
    samples, rate = np.pad(SAMPLES + 1.0, 20_000, constant_values=3), model.sample_rate
    expected = mfcc(samples, rate, nfft=1 << (rate // 40 - 1).bit_length(), winfunc=np.hamming)
    found = Normalizer(model.front_end).features([samples]).vectors[:, :13]
    np.testing.assert_allclose(found, expected - expected.mean(axis=0), atol=1e-3)


@pytest.mark.parametrize("remove_dc", [False, True])
@pytest.mark.parametrize("bands", [0, 5])
@pytest.mark.parametrize(
    ("frames", "length", "size"), [(0, 5, 8), (1, 1, 1), (2, 2, 2), (17, 410, 512), (40, 256, 256), (3, 410, 500)]
)
def test_power_spectra_equal_numpys(frames, length, size, bands, remove_dc):
    random, window, step = np.random.default_rng(0), np.hamming(length), length // 3 + 1
    samples = random.normal(300, 1000, frames * step + length - 1)
    framed = samples[np.arange(frames)[:, None] * step + np.arange(length)]
    expected = np.abs(np.fft.rfft((framed - remove_dc * framed.mean(axis=1, keepdims=True)) * window, size)) ** 2
    bank = np.maximum(random.normal(size=(size // 2 + 1, bands)), 0) * np.arange(bands) if bands else None
    found = Spectra(window, step, size, bank, remove_dc).of(samples)
    np.testing.assert_allclose(found, expected @ bank if bands else expected, rtol=1e-3, atol=10)
