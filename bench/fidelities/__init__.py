"""What coarse models and the data of other rigs gain, in both solvers."""
