"""Running a causal transformer on a tree of tokens in one call, so that shared prefixes are computed once."""

import inspect
import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vinsa_support.errors import FileError, StrPath
from vinsa_support.hub import load_weights, loading_network, network_folder, running_network

ROOT = -1  # the parent of a tree's first tokens: the end of the context
_DEFAULT_POSITIONS = 1024
_ROWS_AT_ONCE = 256


class TokenTree:
    """Tokens that may follow a context. Each comes after its parent."""

    def __init__(self) -> None:
        self.tokens: list[int] = []
        self.parents: list[int] = []
        self._nodes: dict[tuple[int, int], int] = {}

    def __len__(self) -> int:
        return len(self.tokens)

    def extend(self, node: int, tokens: Sequence[int]) -> int:
        """Return the node that some tokens lead to, adding whichever are new."""
        for token in tokens:
            parent = node
            node = self._nodes.setdefault((parent, token), len(self.tokens))
            if node == len(self.tokens):
                self.tokens.append(token)
                self.parents.append(parent)
        return node

    def path_to(self, node: int) -> list[int]:
        nodes = []
        while node != ROOT:
            nodes.append(node)
            node = self.parents[node]
        return nodes[::-1]


class Query(NamedTuple):
    node: int
    token: int  # whose probability after that node is wanted


class CausalNetwork:
    """It keeps its work on the last context, since the next one mostly just goes on from it."""

    def __init__(self, source: StrPath, device: str | None) -> None:
        self._source = source
        folder = network_folder(source, self._require_causal)
        with loading_network(source):
            import transformers

            self.tokenizer: Any = transformers.AutoTokenizer.from_pretrained(folder, trust_remote_code=False)
            self._network = load_weights(transformers.AutoModelForCausalLM, folder, source, device)
        config = self._network.config.get_text_config()
        self.positions = int(getattr(config, "max_position_embeddings", None) or _DEFAULT_POSITIONS)
        self._window = _attention_window(config)
        self.parameters = sum(weights.numel() for weights in self._network.parameters())
        self._lock = threading.Lock()
        has_new_name = "cache" in inspect.signature(self._network.forward).parameters  # transformers 5 renamed it
        self._cache_name = "cache" if has_new_name else "past_key_values"
        self._cache: Any = None
        self._cached_tokens: list[int] = []
        self._takes_trees = self._agrees_on_a_tree()

    def log_probabilities(self, context: Sequence[int], tree: TokenTree, queries: Sequence[Query]) -> np.ndarray:
        """Return the answer to each query. The context must not be empty."""
        import torch

        with self._lock, running_network():
            fits_window = len(context) + len(tree) < self._window
            in_one_call = self._takes_trees and fits_window
            logits = self._tree_logits(context, tree) if in_one_call else self._path_logits(context, tree)
            totals = torch.cat([part.logsumexp(dim=1) for part in logits.split(_ROWS_AT_ONCE)])
            rows = torch.tensor([query.node - ROOT for query in queries], dtype=torch.long)
            columns = torch.tensor([query.token for query in queries], dtype=torch.long)
            return np.asarray((logits[rows, columns] - totals[rows]).cpu().numpy(), np.float64)

    def _tree_logits(self, context: Sequence[int], tree: TokenTree) -> Any:
        """Return the logits after the context, and then after each node."""
        import torch

        kept = self._keep_shared(context[:-1])
        fresh = len(context) - kept
        parents = [*range(-1, fresh - 1), *(fresh + parent for parent in tree.parents)]
        sees = np.zeros((len(parents), kept + len(parents)), bool)
        sees[:, :kept] = True
        for row, parent in enumerate(parents):
            if parent >= 0:
                sees[row] = sees[parent]
            sees[row, kept + row] = True
        device = self._network.device
        mask = np.where(sees, np.float32(0), np.finfo(np.float32).min)
        cache, self._cache = self._cache, None  # a call that fails leaves it half written
        output = self._network(
            input_ids=torch.tensor([[*context[kept:], *tree.tokens]], device=device),
            position_ids=torch.tensor(sees.sum(axis=1)[None] - 1, device=device),
            attention_mask=torch.tensor(mask[None, None], device=device),
            use_cache=True,
            **{self._cache_name: cache},
        )
        self._cache = output[self._cache_name]
        self._cached_tokens = list(context)
        return output.logits[0, fresh - 1 :]

    def _keep_shared(self, tokens: Sequence[int]) -> int:
        """Cut the cache back to the start that it shares with these tokens, and return its length."""
        pairs = enumerate(zip(tokens, self._cached_tokens, strict=False))
        shared = next((place for place, (new, old) in pairs if new != old), min(len(tokens), len(self._cached_tokens)))
        if self._cache is None or not shared or self._cache.get_seq_length() >= self._window - 1:
            self._cache = None
            return 0
        self._cache.crop(shared - self._cache.get_seq_length())
        return shared

    def _path_logits(self, context: Sequence[int], tree: TokenTree) -> Any:
        """Return what `_tree_logits` does, with a plain call for each leaf, which any network can take."""
        import torch

        rows: dict[int, Any] = {}
        for leaf in sorted({ROOT, *range(len(tree))} - set(tree.parents)):
            path = tree.path_to(leaf)
            tokens = torch.tensor([[*context, *(tree.tokens[node] for node in path)]], device=self._network.device)
            logits = self._network(input_ids=tokens).logits[0, len(context) - 1 :]
            rows |= {node: row.clone() for node, row in zip([ROOT, *path], logits, strict=True) if node not in rows}
        return torch.stack([rows[node] for node in range(ROOT, len(tree))])

    def _agrees_on_a_tree(self) -> bool:
        """Return whether two sentences score in a tree as they do apart. With a recurrent network they do not."""
        tree = TokenTree()
        tree.extend(ROOT, [4, 5, 7, 9])
        tree.extend(ROOT, [6, 8, 4])
        with running_network():
            expected = self._path_logits([1, 2, 3], tree)
            try:
                self._tree_logits([1, 2], tree)
                found = self._tree_logits([1, 2, 3], tree)
            except Exception:  # each architecture refuses in its own way
                return False
            return found.shape == expected.shape and bool((found - expected).abs().max() < 0.01)

    def _require_causal(self, config: dict[str, Any]) -> None:
        kinds = [str(kind) for kind in config.get("architectures") or ()]
        holds_text_model = "text_config" in config and not config.get("is_encoder_decoder")  # as Gemma 3 does
        if kinds and not holds_text_model and not any(kind.endswith(("CausalLM", "LMHeadModel")) for kind in kinds):
            remedy = "Name one whose architecture ends in ForCausalLM, such as HuggingFaceTB/SmolLM2-135M"
            raise FileError(self._source, f"this is a {kinds[0]}, not a causal language model", remedy)


def _attention_window(config: Any) -> float:
    """Return how far back the most local layer looks. Within that length, a tree scores as its sentences do."""
    windows = [getattr(config, name, None) for name in ("window_size", "attention_chunk_size")]
    if getattr(config, "use_sliding_window", True):
        windows.append(getattr(config, "sliding_window", None))
    return min((window for window in windows if isinstance(window, int) and window > 0), default=math.inf)
