"""Word lattices: making, scoring, searching and storing them."""
