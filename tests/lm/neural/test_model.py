"""A tiny GPT-2 that is trained here for a moment, saved as transformers saves any model."""

import json
import math
import pickle

import numpy as np
import pytest

import lm
from decoder.lattice.graph import SENTENCE_END, Lattice, make_edges
from tests.support import DATA, peer_module
from vinsa import CtcModel, Recognizer, Rescorer, VinsaError, ablate

STORIES = [" Go home. Go home.", " Go foam. Go foam.", " Stay home.", " Stay home."]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    transformers = peer_module("transformers")
    tokenizers = peer_module("tokenizers")
    torch = peer_module("torch")
    torch.manual_seed(0)
    pieces = tokenizers.ByteLevelBPETokenizer()
    pieces.train_from_iterator([*STORIES, " go stay"] * 5, vocab_size=300, special_tokens=["<e>"], show_progress=False)
    tokenizer = transformers.PreTrainedTokenizerFast(tokenizer_object=pieces._tokenizer, bos_token="<e>")
    sizes = {"n_embd": 32, "n_layer": 1, "n_head": 2, "n_positions": 256, "vocab_size": len(tokenizer)}
    network = transformers.GPT2LMHeadModel(transformers.GPT2Config(**sizes, bos_token_id=0, eos_token_id=0)).eval()
    optimizer = torch.optim.Adam(network.parameters(), 0.003)
    stories = [torch.tensor([[0, *tokenizer.encode(story)]]) for story in STORIES[:3]]
    for _ in range(150):
        optimizer.zero_grad()
        for tokens in stories:
            torch.nn.functional.cross_entropy(network(input_ids=tokens).logits[0, :-1], tokens[0, 1:]).backward()
        optimizer.step()
    path = tmp_path_factory.mktemp("tiny")
    tokenizer.save_pretrained(path)
    network.save_pretrained(path)
    return path


@pytest.fixture(scope="module")
def model(folder):
    return lm.load(folder)


def lattice(first, home=0.0):
    """Return a first word, and then `foam` or `home`, of which the acoustics favour one a little."""
    edges = make_edges([0, 1, 1, 2], [1, 2, 2, 3], [0, 1, 2, SENTENCE_END], [0, 0, home, 0], [-1] * 4)
    return Lattice([first, "foam", "home"], np.array([0, 0.5, 1, 1]), edges, 1.0, 0.0)


def test_it_chooses_words_and_keeps_their_times(model):
    words = Rescorer(model).rescore(lattice("stay", home=-0.5)).words
    assert [(word.word, word.start, word.end) for word in words] == [("stay", 0, 0.5), ("home", 0.5, 1)]
    assert 0.5 < words[1].confidence <= 1
    assert Rescorer(model, neural_weight=0.0).rescore(lattice("stay", home=-0.5)).text == "stay foam"


def test_a_tree_scores_as_each_sentence_alone(model):
    rescored = Rescorer(model, neural_weight=1.0).rescore(lattice("go"), nbest=2)
    assert len(rescored.nbest) == 2
    gap = model.log_probability(rescored.nbest[0].text) - model.log_probability(rescored.nbest[1].text)
    assert rescored.nbest[0].score - rescored.nbest[1].score == pytest.approx(gap, abs=1e-3)


@pytest.mark.parametrize("said", ["go home", "go foam"])
def test_earlier_utterances_are_context(model, said):
    rescorer = Rescorer(model)
    session = rescorer.new_session()
    rescorer.rescore(lattice("go"), session=session)
    session.correct(said)
    assert rescorer.rescore(lattice("go"), session=session).text == said


def test_a_topic_is_read_first(model, write):
    scores = [
        Rescorer(model, **options).rescore(lattice("go"), nbest=1).nbest[0].score
        for options in ({}, {"topic": write("topic", "Stay home.")})
    ]
    assert scores[0] > scores[1] + 0.1


def test_a_network_that_takes_no_tree_gives_the_same(folder, model):
    plain = pickle.loads(pickle.dumps(model))
    plain.network._takes_trees = False
    assert model.network._takes_trees
    assert plain.log_probability("stay zorblat") == pytest.approx(model.log_probability("stay zorblat"), abs=1e-3)


def test_perplexity_is_per_word_and_has_no_oovs(vinsa, folder, model, write):
    result = json.loads(vinsa("lm", "ppl", folder, write("t", "stay zorblat\n"), "--json")[1])
    assert result["tokens"] == 3
    assert result["oovs"] == 0
    assert result["perplexity"] == pytest.approx(math.exp(-model.log_probability("stay zorblat") / 3), rel=1e-3)
    assert lm.perplexity(model, ["go home " * 300]).tokens == 601


def test_it_rescores_gaussians_with_caches(vinsa, folder, travel_arpa):
    options = "--lm", travel_arpa, "--rescore", folder, "--cache", "--neural-weight", 0.01
    assert vinsa("decode", DATA / "speech/rms-2.wav", *options)[1] == "rms-2 is there anything cheaper on saturday\n"


def test_a_ctc_search_keeps_deeper_lattices_for_it_unless_told(model):
    tokens = ["<blank>", " ", *"aefghmosty"]
    scores = np.full((18, len(tokens)), -40.0, np.float32)
    for frame, letter in enumerate("stay foam"):
        scores[2 * frame, tokens.index(letter)] = 0
        scores[2 * frame + 1, 0] = 0
    scores[10, tokens.index("h")] = scores[14, tokens.index("m")] = scores[16, tokens.index("e")] = -3.5
    first_lm = lm.train(["stay home", "stay foam"])

    def words_kept(**options):
        recognizer = Recognizer(first_lm, model=CtcModel(tokens), **options)
        lattice = recognizer.transcribe(scores, keep_lattice=True).lattice
        return {lattice.words[label] for label in lattice.edges.label if label >= 0}

    assert "home" not in words_kept()
    assert "home" in words_kept(rescore=model)
    assert "home" not in words_kept(rescore=model, lattice_beam=8)


def test_a_recipe_measures_perplexity_with_its_systems_context(folder, write, tmp_path):
    write("story.txt", "go foam\ngo foam\n")
    write("apart.txt", "go foam\n\ngo foam\n")
    systems = "[[system]]\nneural_context = [0, 256]\n"
    recipe = write("r.toml", f'lm = {json.dumps(str(folder))}\ntest = ["story.txt", "apart.txt"]\n{systems}')
    without, with_context, apart, _ = (each.perplexity for each in ablate(recipe, tmp_path / "out", jobs=1))
    assert with_context < without == pytest.approx(apart, rel=1e-4)


def test_it_cannot_be_a_first_pass(vinsa, folder):
    status, _, messages = vinsa("decode", DATA / "speech/rms-2.wav", "--lm", folder)
    assert status == 2
    assert "--rescore" in messages


def test_a_topic_needs_one(write):
    with pytest.raises(VinsaError, match="needs a neural LM"):
        Rescorer(topic=write("topic", "x"))


def test_it_is_not_mixed_as_a_list_of_words(model, travel_lm):
    for mixed in lambda: lm.mix([model, travel_lm]), lambda: lm.with_cache(model):
        with pytest.raises(VinsaError, match="cannot be mixed"):
            mixed()
