"""A document's recent tokens as bytes: immutable, hashable, and cheap to extend and to hand to a kernel."""

import numpy as np

from lm.text.vocabulary import BEGIN, END

_SIZE = 4
OPENING = np.int32(BEGIN).tobytes()


def as_tokens(history: bytes) -> np.ndarray:
    return np.frombuffer(history, np.int32)


def with_token(history: bytes, token: int) -> bytes:
    return history + np.int32(token).tobytes()


def carried_on(history: bytes, keep: int) -> bytes:
    """Open a new sentence if the last token ended one, and forget all but the last `keep` tokens."""
    return (history + OPENING if history.endswith(with_token(b"", END)) else history)[-keep * _SIZE :]
