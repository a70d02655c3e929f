"""Benchmarks on seeded plants, each beside a peer in one run."""
