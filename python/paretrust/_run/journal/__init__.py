"""The journal: every evaluation on disk, as docs/journal-format.md specifies."""
