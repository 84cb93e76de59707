"""The solvers: generators that ask for points and never call an expensive function."""
