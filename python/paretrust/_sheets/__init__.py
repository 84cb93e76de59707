"""Results that people hand in: told values, run sheets and earlier data."""
