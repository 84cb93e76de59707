"""Earlier data: evaluations that were made before this run."""
