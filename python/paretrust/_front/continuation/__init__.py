"""Predictor–corrector continuation: traces a smooth front in many variables."""
