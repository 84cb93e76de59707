"""The experiments of section 7 of Berkemeier and Peitz (2021)."""
