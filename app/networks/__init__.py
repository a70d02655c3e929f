"""Stored networks: saving them, accepting and reconciling their snapshots, and reading their history back."""
