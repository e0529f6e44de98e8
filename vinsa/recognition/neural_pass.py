"""The part of the second pass that a neural language model does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from decoder.lattice.graph import Lattice
from decoder.lattice.neural import rescore_neurally
from lm.neural.model import NeuralModel, read_topic
from vinsa.options import RescoringOptions


@dataclass(frozen=True)
class NeuralPass:
    model: NeuralModel
    share: float = RescoringOptions.neural_weight
    tokens_per_second: float = RescoringOptions.neural_effort
    context_tokens: int = RescoringOptions.neural_context
    topic: str = ""

    def with_options(self, options: RescoringOptions) -> "NeuralPass":
        """Return the pass with those of the options that are not at their defaults."""
        plain = NeuralPass(self.model)
        given = NeuralPass(self.model, options.neural_weight, options.neural_effort, options.neural_context)
        if options.topic:
            given = replace(given, topic=read_topic(options.topic))
        return replace(self, **{name: value for name, value in vars(given).items() if value != vars(plain)[name]})

    def rescore(self, lattice: Lattice, earlier: Sequence[Sequence[str]]) -> Lattice:
        context = self.model.context(earlier, self.topic, self.context_tokens)
        return rescore_neurally(lattice, self.model, context, self.share, self.tokens_per_second)
