"""A study's own paper: its exhibits, its caveats and its text."""
