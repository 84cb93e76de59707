"""What keeps a descent going when values are noisy, or evaluations fail."""
