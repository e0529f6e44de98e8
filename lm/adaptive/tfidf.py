"""Documents as TF-IDF vectors of unit length, so that a dot product is their cosine."""

import numpy as np
from scipy import sparse

from lm.text.corpus import Corpus
from lm.text.vocabulary import END

_ROUNDS = 30


class DocumentIndex:
    def __init__(self, corpus: Corpus) -> None:
        places = np.flatnonzero(corpus.tokens > END)
        documents = np.searchsorted(corpus.document_starts, places, "right") - 1
        shape = len(corpus.document_starts), len(corpus.vocabulary)
        counts = sparse.csr_array((np.ones(len(places)), (documents, corpus.tokens[places])), shape=shape)
        self._log_idf = np.log(shape[0] / np.maximum(np.bincount(counts.indices, minlength=shape[1]), 1))
        weighted = counts @ sparse.diags_array(self._log_idf)
        lengths = np.sqrt(weighted.power(2).sum(axis=1))
        self._vectors = sparse.diags_array(1 / np.maximum(lengths, 1e-30)) @ weighted

    def nearest(self, tokens: np.ndarray, count: int) -> tuple[int, ...]:
        """Return the documents most like a query, in their own order; none that shares no telling word with it."""
        similarity = self._vectors @ (np.bincount(tokens[tokens > END], minlength=len(self._log_idf)) * self._log_idf)
        best = np.argsort(-similarity, kind="stable")[:count]
        return tuple(sorted(best[similarity[best] > 0].tolist()))

    def clusters(self, count: int) -> np.ndarray:
        """Each document's topic by spherical k-means, from a fixed start."""
        documents = self._vectors.shape[0]
        centres = self._vectors[np.random.default_rng(0).permutation(documents)[:count]].toarray()
        topic = np.full(documents, -1)
        for _ in range(_ROUNDS):
            previous = topic
            topic = (self._vectors @ centres.T).argmax(axis=1)
            if np.array_equal(topic, previous):
                break
            centres = (np.arange(len(centres))[:, None] == topic) @ self._vectors
            centres /= np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), 1e-30)
        return topic
