"""What users choose: plain, checked data."""
