"""Look for false proofs: solve seeded small plants every way, and try to refute each answer with a feasible point."""
