"""The models of one descent, which follow its trust region: RBF, Lagrange and Taylor."""
