"""Making a model of any kind: training, mixing, pruning and boosting."""
