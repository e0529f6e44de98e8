"""A tiny wav2vec 2.0 with random weights, saved as transformers saves any model."""

import json

import numpy as np
import pytest
import soundfile

from acoustic.neural.transformers_model import TransformersModel
from tests.support import DATA, peer_module
from tests.vinsa.ctc_support import LETTERS
from vinsa.models.loading import open_acoustic
from vinsa_support.errors import VinsaError

CLIP = DATA / "speech" / "rms-2.wav"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    transformers = peer_module("transformers")
    peer_module("torch").manual_seed(0)
    folder = tmp_path_factory.mktemp("tiny")
    tokens = [*LETTERS[1:], "<unk>", "<pad>"]  # the blank last, as in fine-tuned models
    (folder / "vocab.json").write_text(json.dumps({token: column for column, token in enumerate(tokens)}))
    tokenizer = transformers.Wav2Vec2CTCTokenizer(str(folder / "vocab.json"), bos_token=None, eos_token=None)
    extractor = transformers.Wav2Vec2FeatureExtractor(sampling_rate=8000, do_normalize=True)
    config = transformers.Wav2Vec2Config(
        vocab_size=len(tokens),
        pad_token_id=len(tokens) - 1,
        hidden_size=16,
        num_hidden_layers=1,
        num_attention_heads=2,
        intermediate_size=16,
        conv_dim=(8, 8),
        conv_stride=(20, 16),
        conv_kernel=(20, 16),
        num_conv_pos_embedding_groups=2,
        num_conv_pos_embeddings=4,
    )
    network = transformers.Wav2Vec2ForCTC(config).eval().requires_grad_(False)
    network.lm_head.weight *= 2000
    for part in tokenizer, extractor, network:
        part.save_pretrained(folder)
    return folder, network


def test_everything_comes_from_the_models_own_files(saved):
    folder, network = saved
    model = TransformersModel(folder)
    assert model.sample_rate == 8000
    assert model.frame_seconds == pytest.approx(0.04)
    assert model.tokens.blank == network.config.pad_token_id


def test_times_span_the_recording(saved, vinsa):
    status, output, _ = vinsa("decode", CLIP, "--model", saved[0], "--no-lm", "--format", "json")
    result = json.loads(output)
    assert status == 0
    assert result["words"][-1]["end"] == pytest.approx(soundfile.info(CLIP).duration, abs=0.5)
    assert np.all(np.diff([word["start"] for word in result["words"]]) > 0)


def test_a_model_that_is_not_ctc_gets_one_line(vinsa, write):
    peer_module("transformers")
    write("other/model.safetensors", "")
    folder = write("other/config.json", json.dumps({"architectures": ["WhisperForConditionalGeneration"]})).parent
    status, _, messages = vinsa("decode", CLIP, "--model", folder)
    assert status == 2
    assert messages.count("\n") == 1
    assert "not a CTC model" in messages


def test_the_language_of_a_model_with_adapters_can_be_chosen(saved, tmp_path, caplog):
    transformers = peer_module("transformers")
    folder, network = saved
    vocabulary = json.loads((folder / "vocab.json").read_text())
    other = {"é" if token == "z" else token: column for token, column in vocabulary.items()}
    (tmp_path / "vocab.json").write_text(json.dumps({"eng": vocabulary, "fra": other}))
    tokenizer = transformers.Wav2Vec2CTCTokenizer(
        str(tmp_path / "vocab.json"), bos_token=None, eos_token=None, target_lang="eng"
    )
    settings = network.config.to_dict() | {"adapter_attn_dim": 4, "do_stable_layer_norm": True}
    multilingual = transformers.Wav2Vec2ForCTC(transformers.Wav2Vec2Config(**settings))
    for part in tokenizer, transformers.Wav2Vec2FeatureExtractor(sampling_rate=8000), multilingual:
        part.save_pretrained(tmp_path)
    peer_module("safetensors.torch").save_file(multilingual._get_adapters(), tmp_path / "adapter.fra.safetensors")
    assert "é" not in open_acoustic(tmp_path).tokens.names
    assert "uses that for eng" in caplog.text
    assert "é" in open_acoustic(tmp_path, language="fra").tokens.names
    with pytest.raises(VinsaError, match="no adapter for the language 'deu'"):
        open_acoustic(tmp_path, language="deu")
