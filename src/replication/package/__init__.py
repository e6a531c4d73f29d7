"""The archive for a journal's data editor."""
