"""The parts of `Spotter`: its phrases, and their search through one recording or stream."""
