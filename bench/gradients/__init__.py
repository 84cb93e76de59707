"""`minimize` with the user's gradients, beside L-BFGS-B and SLSQP."""
