"""Ways to shrink a box without losing a point that matters."""
