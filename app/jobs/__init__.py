"""The job queue, and the workers and solver processes that empty it."""
