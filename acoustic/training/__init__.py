"""Training HMM/GMM models by Viterbi re-estimation. `schedule.py` is the place to start reading."""
