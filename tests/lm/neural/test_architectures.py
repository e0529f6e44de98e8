"""Tiny models with the quirks of published ones."""

import shutil

import numpy as np
import pytest

import lm
from lm.neural.network import ROOT, Query, TokenTree
from tests.support import peer_module
from vinsa import VinsaError

TEXT = ["go home now", "stay at home", "a go to stay"]
SIZES = {"hidden_size": 16, "intermediate_size": 16, "num_hidden_layers": 2, "num_attention_heads": 2}
SIZES |= {"num_key_value_heads": 2, "vocab_size": 60, "max_position_embeddings": 256, "initializer_range": 0.5}


@pytest.fixture
def saved(tmp_path):
    """Give a function that saves a network with a tokenizer that adds a space piece of its own, as Llama 2's does."""
    transformers = peer_module("transformers")
    tokenizers = peer_module("tokenizers")
    peer_module("torch").manual_seed(0)
    pieces = tokenizers.Tokenizer(tokenizers.models.BPE(unk_token="<unk>"))
    pieces.pre_tokenizer = tokenizers.pre_tokenizers.Metaspace()
    pieces.train_from_iterator(
        TEXT * 5, tokenizers.trainers.BpeTrainer(special_tokens=["<unk>", "<s>"], show_progress=False)
    )
    pieces.pre_tokenizer = None
    normalizers = tokenizers.normalizers
    pieces.normalizer = normalizers.Sequence([normalizers.Prepend("▁"), normalizers.Replace(" ", "▁")])
    transformers.PreTrainedTokenizerFast(tokenizer_object=pieces, bos_token="<s>").save_pretrained(tmp_path)

    def save(config, kind=transformers.AutoModelForCausalLM):
        kind.from_config(config).save_pretrained(tmp_path)
        return tmp_path

    return transformers, save


def test_words_get_the_tokens_of_their_sentence(saved):
    transformers, save = saved
    model = lm.load(save(transformers.LlamaConfig(**SIZES)))
    tokens = [token for word in TEXT[0].split() for token in model.spelling(word, False).tokens]
    assert tokens == model.network.tokenizer.encode(TEXT[0], add_special_tokens=False)


@pytest.mark.parametrize("context", [3, 40])
@pytest.mark.parametrize("kind", ["local", "sliding", "long sliding"])
def test_a_window_gives_the_plain_scores(saved, kind, context):
    transformers, save = saved
    local = {"hidden_size": 16, "num_layers": 2, "num_heads": 2, "attention_types": [[["global", "local"], 1]]}
    configs = {
        "local": transformers.GPTNeoConfig(**local, vocab_size=60, window_size=16, initializer_range=0.5),
        "sliding": transformers.MistralConfig(**SIZES, sliding_window=16),
        "long sliding": transformers.MistralConfig(**SIZES, sliding_window=4096),
    }
    network = lm.load(save(configs[kind])).network
    assert network._takes_trees
    tree = TokenTree()
    queries = [Query(tree.extend(ROOT, [first, 3, 4]), 5) for first in range(4)]
    before = [2 + place % 7 for place in range(context)]
    found = network.log_probabilities(before, tree, queries)
    network._takes_trees = False
    assert np.allclose(found, network.log_probabilities(before, tree, queries), atol=1e-3)


def test_the_text_model_of_a_larger_one_is_used(saved):
    transformers, save = saved
    vision = {"hidden_size": 16, "intermediate_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2}
    config = transformers.Gemma3Config(text_config=SIZES | {"head_dim": 8}, vision_config=vision)
    assert np.isfinite(lm.load(save(config, transformers.AutoModelForImageTextToText)).log_probability("go home"))


def test_missing_weights_are_refused(saved):
    transformers, save = saved
    folder = save(transformers.LlamaConfig(**SIZES))
    transformers.LlamaConfig(**SIZES | {"num_hidden_layers": 3}).save_pretrained(folder)
    with pytest.raises(VinsaError, match="lacks weights"):
        lm.load(folder)


def test_a_missing_tokenizer_is_named(saved, tmp_path_factory):
    transformers, save = saved
    bare = tmp_path_factory.mktemp("bare") / "model"
    shutil.copytree(save(transformers.LlamaConfig(**SIZES)), bare, ignore=shutil.ignore_patterns("tokenizer*"))
    with pytest.raises(VinsaError, match="no tokenizer"):
        lm.load(bare)
