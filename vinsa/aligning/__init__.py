"""The steps of `Aligner`: holding a recording, finding anchors in a long one, and timing and scoring its words."""
