"""Made-up CTC scores."""

import numpy as np

LETTERS = ["<pad>", "|", *"abcdefghijklmnopqrstuvwxyz'"]


def scores_of(spelled, tokens=LETTERS, lead=12.0):
    """Logits with a frame for each token and a blank after it. A list of tokens shares its frame, best first."""
    scores = np.zeros((2 * len(spelled) + 2, len(tokens)), np.float32)
    scores[:, 0] = lead
    for place, rivals in enumerate(spelled):
        scores[2 * place + 1, 0] = 0
        for rank, token in enumerate(rivals if isinstance(rivals, list) else [rivals]):
            scores[2 * place + 1, tokens.index("|" if token == " " else token)] = lead - 0.3 * rank
    return scores
