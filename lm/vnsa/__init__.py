"""The Variable N-gram Stochastic Automaton (Riccardi, Pieraccini and Bocchieri, 1996)."""
