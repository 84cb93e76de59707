"""User input becomes checked data here."""
