"""The formulas of a study file. They are parsed into trees of fixed operations, never into code."""
