"""The command line, and the study files that it runs."""
