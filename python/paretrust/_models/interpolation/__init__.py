"""The models of one descent, which follow its trust region: interpolation and regression."""
