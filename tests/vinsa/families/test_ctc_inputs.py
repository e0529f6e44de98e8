import json
import pickle

import numpy as np
import pytest
import soundfile
from scipy.special import log_softmax, softmax

import lm
from acoustic import CtcModel
from tests.support import CLIP, CLIP_TEXT, corpus, peer_module
from tests.vinsa.ctc_support import LETTERS, scores_of
from vinsa import Aligner, Recognizer, VinsaError, read_transcripts

SAID = "a flight to boston"
SCORES = scores_of(SAID)


@pytest.fixture(scope="module")
def letters(travel_lm):
    return Recognizer(travel_lm, model=CtcModel(LETTERS))


@pytest.mark.parametrize(
    "scores",
    [SCORES[None], SCORES.astype(np.float16), softmax(SCORES, axis=1), log_softmax(SCORES.astype(float), axis=1)],
)
def test_scores_in_any_form(letters, scores):
    assert letters.transcribe(scores).text == SAID


@pytest.mark.parametrize(
    ("scores", "message"), [(SCORES.T, "ranspose"), (SCORES[:, :-3], "26"), (SCORES * np.nan, "NaN")]
)
def test_bad_scores_are_explained(letters, scores, message):
    with pytest.raises(VinsaError, match=message):
        letters.transcribe(scores)


def test_batches_in_memory(letters):
    assert [result.text for result in letters.transcribe_all(np.stack([SCORES, SCORES]), sample_rate=16000)] == [
        SAID,
        SAID,
    ]
    assert [(result.id, result.text) for result in letters.transcribe_all({"x": SCORES}, sample_rate=16000)] == [
        ("x", SAID)
    ]


@pytest.mark.parametrize(
    "listed",
    [
        "\n".join(LETTERS) + "\n",
        "\r\n".join(f"{name} {number}" for number, name in reversed(list(enumerate(LETTERS)))),
        json.dumps({name.upper(): number for number, name in enumerate(LETTERS)}),
    ],
)
def test_files_from_the_command_line(vinsa, write, travel_arpa, tmp_path, listed):
    np.save(tmp_path / "one.npy", SCORES)
    np.savez(tmp_path / "more.npz", two=SCORES, bad=SCORES.T)
    inputs = tmp_path / "one.npy", tmp_path / "more.npz"
    status, output, messages = vinsa("decode", *inputs, "--tokens", write("tokens", listed), "--lm", travel_arpa)
    assert status == 1
    assert output == f"one {SAID}\ntwo {SAID}\n"
    assert "bad" in messages


def test_unusual_names_are_given(travel_lm):
    model = CtcModel(["nil", "/", *LETTERS[2:]], blank="nil", separator="/")
    assert Recognizer(travel_lm, model=model).transcribe(SCORES, 16000).text == SAID


def test_any_function_of_audio(travel_lm):
    model = CtcModel(LETTERS, lambda samples: SCORES, frame_seconds=0.02)
    assert Recognizer(travel_lm, model=model).transcribe(CLIP).text == SAID


def test_lattices_are_stored_tuned_and_ablated(vinsa, write, travel_arpa, tmp_path):
    np.save(write("set/one.npy", b""), SCORES)
    np.save(write("dev/two.npy", b""), SCORES[1:])
    write("dev/text", f"two {SAID}\n")
    text, tokens = write("set/text", f"one {SAID}\n"), write("tokens.txt", "\n".join(LETTERS))
    given = "--tokens", tokens, "--lm", travel_arpa, "--lattices", tmp_path / "lattices"
    assert vinsa("decode", text.parent, *given)[:2] == (0, f"one {SAID}\n")
    assert vinsa("lattice", "rescore", tmp_path / "lattices", "--rescore", travel_arpa)[:2] == (0, f"one {SAID}\n")
    assert vinsa("lattice", "tune", tmp_path / "lattices", "--ref", text)[0] == 0
    keys = (
        f'lm = "{travel_arpa}"\ntokens = "tokens.txt"\ndev_audio = "dev"\ntest_audio = "set"\n[[system]]\nname = "a"\n'
    )
    status, _, messages = vinsa("ablate", write("recipe.toml", keys), "-o", tmp_path / "out")
    assert status == 0, messages
    assert json.loads((tmp_path / "out" / "results.json").read_text())["systems"][0]["wer"] == 0


@pytest.fixture
def onnx_folder(write):
    """It writes `a` for each 20 ms above zero, and `b` for each below."""
    onnx, _ = peer_module("onnx"), peer_module("onnxruntime")
    graph = """<ir_version: 8, opset_import: ["" : 17]>
    signs (float[1, N] wave) => (float[1, T, 3] logits) <int64[1] axis = {1}, float[1, 3] weights = {0, 99, -99},
                                                         float[3] bias = {9, 0, 0}> {
        channels = Unsqueeze(wave, axis)
        means = AveragePool <kernel_shape = [320], strides = [320]> (channels)
        frames = Transpose <perm = [0, 2, 1]> (means)
        product = MatMul(frames, weights)
        logits = Add(product, bias)
    }"""
    write("net/tokens.txt", "<blk> 0\na 1\nb 2\n")
    return write("net/model.onnx", onnx.parser.parse_model(graph).SerializeToString()).parent


def test_an_onnx_folder(vinsa, onnx_folder, tmp_path):
    samples = np.repeat([0, 0.5, -0.5, 0, -0.5, 0.5, 0], 3200)
    soundfile.write(tmp_path / "signs.wav", samples, 16000)
    lm.save(lm.train(["ab ba"], order=1), model := tmp_path / "lm.arpa")
    assert vinsa("decode", tmp_path / "signs.wav", "--model", onnx_folder, "--lm", model)[:2] == (0, "signs ab ba\n")
    copy = pickle.loads(pickle.dumps(Recognizer(model, model=onnx_folder)))
    assert copy.transcribe(samples, 16000).words[1].start == pytest.approx(
        0.68, abs=0.03
    )  # with its share of the blanks
    (onnx_folder / "model.onnx").write_bytes(b"junk")
    status, _, messages = vinsa("decode", tmp_path / "signs.wav", "--model", onnx_folder, "--lm", model)
    assert status == 2
    assert "model.onnx" in messages


@pytest.mark.parametrize("named", [".", "onnx", "onnx/model.onnx"])
@pytest.mark.parametrize(
    ("file", "settings"),
    [("preprocessor_config.json", "{}"), ("processor_config.json", '{{"feature_extractor": {}}}')],
)
def test_an_export_as_hugging_face_lays_it_out(onnx_folder, write, named, file, settings):
    folder = write("hub/onnx/model.onnx", (onnx_folder / "model.onnx").read_bytes()).parent.parent
    write("hub/vocab.json", '{"a": 1, "[PAD]": 0}')
    write("hub/added_tokens.json", '{"b": 2, "<unused>": 3}')
    write(f"hub/{file}", settings.format('{"do_normalize": true, "sampling_rate": 8000}'))
    recognizer = Recognizer(lm.train(["ab ba"], order=1), model=folder / named)
    (word,) = recognizer.transcribe(np.repeat([0, 0.03, -0.03, 0], 3200), 8000).words  # too faint unless normalised
    assert word.word == "ab"
    assert word.start == pytest.approx(0.38, abs=0.04)


@pytest.mark.parametrize("settings", ["[]", "{", '{"sampling_rate": 0}', '{"feature_extractor": 1}'])
def test_an_export_with_bad_settings_names_them(onnx_folder, write, settings):
    write("net/processor_config.json", settings)
    with pytest.raises(VinsaError, match=r"processor_config\.json"):
        Recognizer(model=onnx_folder)


def test_margins_around_a_short_clip_move_no_times(onnx_folder):
    recognizer = Recognizer(lm.train(["ab ba"], order=1), model=onnx_folder)
    (word,) = recognizer.transcribe(np.repeat([0, 0.5, -0.5], 3200), 16000).words
    assert word.word == "ab"
    assert word.start == 0.18
    assert word.end == 0.6
    assert [recognizer.transcribe(np.zeros(length), 16000).text for length in (0, 1, 319, 320)] == [""] * 4


def test_the_neural_extra_hears_tightly_cut_digits():
    peer_module("hama")
    said, folder = read_transcripts(corpus("digits/dev")), corpus("digits/dev")
    results = Recognizer(grammar=corpus("digits/digits.gram"), model="neural").transcribe_all(folder, sample_rate=16000)
    assert np.mean([result.text == said[result.id] for result in results]) > 0.72  # 0.63 without margins


def test_a_checkpoint_needs_its_configuration(write):
    peer_module("transformers")
    with pytest.raises(VinsaError, match=r"config\.json: no such file"):
        Recognizer(model=write("hub/model.safetensors", "").parent)


def test_the_neural_extra_decodes_streams_and_aligns(travel_lm):
    peer_module("hama")
    recognizer = Recognizer(travel_lm, model="neural")
    assert recognizer.transcribe(CLIP).text == CLIP_TEXT
    stream = recognizer.stream(soundfile.info(CLIP).samplerate)
    results = [result for chunk in soundfile.blocks(CLIP, 1600) for result in stream.feed(chunk)] + stream.finish()
    assert [result.text for result in results if result.final] == [CLIP_TEXT]
    starts = [[word.start for word in Aligner(model=model).align(CLIP, CLIP_TEXT).words] for model in ("neural", None)]
    assert starts[0] == pytest.approx(starts[1], abs=0.15)


def test_english_is_spelled_with_espeaks_tokens():
    phones = (
        "n t ə s l k d m ɛ ɪ p ɹ z f b v ʃ ɡ j w h ŋ ʊ ð θ æ ʌ ʒ iː uː ɑː ɔː aɪ eɪ oʊ aʊ ɔɪ tʃ dʒ ɚ ɐ ɜː ɾ ᵻ ɑːɹ ɔːɹ"  # noqa: RUF001
    )
    tokens = ["<pad>", *phones.split()]
    spoken = ["ɐ", "k", "ɑːɹ", "f", "ɔːɹ", "w", "ɔː", "ɾ", "ɚ", "w", "ɜː", "k"]
    recognizer = Recognizer(lm.train(["a car for water work", "a cat of war"], order=1), model=CtcModel(tokens))
    assert recognizer.transcribe(scores_of(spoken, tokens)).text == "a car for water work"
