"""N-gram models: counting, smoothing, and compiling to the Automaton."""
