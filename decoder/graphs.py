"""A lexicon and a language model joined for one kind of acoustic model, ready to be searched by many threads."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from acoustic.hmm import HmmSet
from decoder.ctc_lexicon import SYMBOLS, Speller
from decoder.dictionary import Dictionary
from decoder.lattice.graph import Lattice
from decoder.lexicon import Lexicon, build_lexicon
from decoder.search.beam_search import BeamSearch, HmmSearch
from decoder.search.network import build_ctc_network, build_network
from decoder.search.options import SearchSettings
from lm.automaton import Automaton

NewSearch = Callable[[SearchSettings], BeamSearch]


class SearchGraph(NamedTuple):
    lexicon: Lexicon
    lm: Automaton
    new_search: NewSearch
    compiled: Callable[[Automaton], NewSearch]  # for any automaton over the same words
    spells_unknown: bool = False
    spelling_score: Callable[[str], float] | None = None  # the log probability of the letters of a word that it lacks
    to_words: Callable[[Lattice], Lattice] | None = None  # for an LM over pieces, what joins them into words
    passed_over: frozenset[str] = frozenset()  # the words that results treat as pauses

    def over(self, lm: Automaton) -> "SearchGraph":
        """Return the graph of another automaton that has the same vocabulary."""
        return self._replace(lm=lm, new_search=self.compiled(lm))


def hmm_graph(
    lm: Automaton,
    dictionary: Dictionary,
    hmms: HmmSet,
    noises: Mapping[str, Sequence[int]],
    unreported: Sequence[str] = (),
) -> SearchGraph:
    lexicon = build_lexicon(lm.vocabulary, dictionary, hmms.phones, hmms.silence, noises, unreported)

    def compiled(model: Automaton) -> NewSearch:
        return partial(HmmSearch, build_network(model, lexicon.pronunciations, hmms), hmms)

    return SearchGraph(lexicon, lm, compiled(lm), compiled)


def ctc_graph(
    lm: Automaton,
    speller: Speller,
    spells_unknown: bool,
    unreported: Sequence[str] = (),
    *,
    spelling_score: Callable[[str], float] | None = None,
    may_give_up: bool = False,
) -> SearchGraph:
    from decoder.search.ctc_search import CtcRules, CtcSearch, token_spellings  # Gaussians start sooner without them

    tokens = speller.tokens
    lexicon = speller.lexicon(lm.vocabulary, spells_unknown, unreported)
    spellings = token_spellings(speller.meanings, speller.next_opens, tokens.blank)
    words = [word for word in lm.vocabulary.words[:1000] if not word.startswith("<")]
    rules = CtcRules(
        str.upper if "".join(words).isupper() else str, spelling_score is not None, may_give_up, tokens.are_pieces
    )

    def compiled(model: Automaton) -> NewSearch:
        network = build_ctc_network(model, lexicon.pronunciations, len(tokens.names), tokens.blank, SYMBOLS)
        return partial(CtcSearch, network, spellings, rules=rules)

    return SearchGraph(lexicon, lm, compiled(lm), compiled, spells_unknown, spelling_score)
