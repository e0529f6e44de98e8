"""The pronunciations of known words, for forced alignment."""

from collections.abc import Iterable, Mapping, Sequence

from acoustic.alignment.graph import Variants
from decoder.dictionary import Dictionary
from decoder.lexicon import model_phones
from vinsa_support.errors import VinsaError, some_of


class Pronouncer:
    """Spells words in an acoustic model's phones."""

    def __init__(
        self, dictionary: Dictionary, phones: Sequence[str], noises: Mapping[str, Sequence[int]] | None = None
    ) -> None:
        numbers = model_phones(dictionary.phone_names, phones).tolist()
        self._dictionary, self._numbers = dictionary, dict(zip(dictionary.phone_names, numbers, strict=True))
        self._noises = {word.casefold(): [own] for word, own in (noises or {}).items()}
        self._known: dict[str, Variants] = {}

    def _variants(self, word: str) -> Variants:
        if word not in self._known:
            listed = self._dictionary.pronunciations(word)
            spelled = dict.fromkeys(tuple(self._numbers[phone] for phone in own) for own in listed)
            self._known[word] = [own for own in spelled if min(own) >= 0] or self._noises.get(word.casefold(), [])
        return self._known[word]

    def missing(self, words: Iterable[str]) -> list[str]:
        return [word for word in dict.fromkeys(words) if not self._variants(word)]

    def __call__(self, words: Sequence[str]) -> list[Variants]:
        if missing := self.missing(words):
            raise VinsaError(f"there is no usable pronunciation of {some_of(missing)}. Add it to the dictionary.")
        return [self._variants(word) for word in words]
