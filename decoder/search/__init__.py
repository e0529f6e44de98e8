"""The one-pass Viterbi beam search. `frame.py` holds the loop, and is the place to start reading."""
