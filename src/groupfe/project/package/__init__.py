"""The zip for a journal, and the comparison of two sets of results."""
