"""The fewest word errors that any path of a lattice makes, in time edges x reference words."""

from collections.abc import Sequence

import numpy as np

from decoder.lattice.graph import Lattice


def oracle_errors(lattice: Lattice, reference: Sequence[str]) -> int:
    said = np.array([word.lower() for word in reference], object)
    deletions = np.arange(len(reference) + 1)
    substitutions = [said != word.lower() for word in lattice.words]
    _, target, label, _, _ = lattice.edges
    costs = {0: deletions}  # by node, then by reference words consumed
    for node in range(len(lattice.times)):
        here = np.minimum.accumulate(costs.pop(node) - deletions) + deletions
        for edge in range(lattice.first_edge[node], lattice.first_edge[node + 1]):
            offer = here
            if label[edge] >= 0:
                offer = here + 1
                np.minimum(offer[1:], here[:-1] + substitutions[label[edge]], out=offer[1:])
            costs[target[edge]] = np.minimum(offer, costs.get(target[edge], offer))
    return int(here[-1])
