"""The two costs of `minimize`, evaluations and overhead, beside its peers."""
