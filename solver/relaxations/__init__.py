"""Convex relaxations: each gives a true lower bound over a box."""
