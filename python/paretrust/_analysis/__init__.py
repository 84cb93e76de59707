"""What a history shows: its front, a model of it, a summary and the report."""
