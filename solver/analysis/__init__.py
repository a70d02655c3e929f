"""What to trust in a reconciled point: uncertainty, observability and faulty meters. See docs/statistics.md."""
