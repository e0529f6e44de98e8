"""Spelling the user's words and phrases as a text or a model does."""

from collections.abc import Callable

from lm.text.reading_aloud import usual_reading
from lm.text.vocabulary import Phrase, Vocabulary
from lm.text.written import has_written_words


def respelling_for(vocabulary: Vocabulary, normalize: bool | None = None) -> Callable[[Phrase], Phrase]:
    """Return what spells a phrase as a text or model does: in its case, and in spoken words if it lacks the written."""
    folded = {word.casefold(): word for word in vocabulary}
    words = "".join(word for word in vocabulary.words if not word.startswith(("<", "[")))
    cases = (change for change in (str.lower, str.upper) if change(words) == words)
    usual_case = next(cases, str)
    may_normalize = normalize or (normalize is None and not has_written_words(vocabulary.words))
    sample = vocabulary.words[:: max(len(vocabulary) // 2000, 1)]
    english = 20 * sum(not word.isascii() for word in sample) <= len(sample)  # a list of words shows no more than that

    def respelled(phrase: Phrase) -> Phrase:
        marked = [word for word in phrase if not word.replace("'", "").isalpha() or not word.isascii()]
        if may_normalize and any(word.casefold() not in folded and word[0] not in "<[" for word in marked):
            phrase = tuple(usual_reading(" ".join(phrase), english)) or phrase
        return tuple(word if word in vocabulary else folded.get(word.casefold()) or usual_case(word) for word in phrase)

    return respelled
