"""The word error rate of guessed pronunciations, on a twentieth of CMUdict that is held out of training."""

import zlib

from decoder.dictionary import make_dictionary
from decoder.letter_to_sound import LetterToSound, train_letter_to_sound
from recipes.script import run_script
from vinsa.models.defaults import default_dictionary


def main() -> None:
    dictionary = default_dictionary()
    entries = {word: dictionary.pronunciations(word) for word in dictionary.words}
    held_out = {word for word in entries if zlib.crc32(word.encode()) % 20 == 0}
    rest = make_dictionary(
        {word: list(map(list, variants)) for word, variants in entries.items() if word not in held_out}
    )
    guesser = LetterToSound(train_letter_to_sound(rest))
    wrong = sum(guesser.guess(word) not in entries[word] for word in held_out)
    print(f"{wrong / len(held_out):.1%} of {len(held_out):,} words match none of their listed pronunciations.")


if __name__ == "__main__":
    run_script(main)
