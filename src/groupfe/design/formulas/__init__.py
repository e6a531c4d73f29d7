"""Parse a formula, and build its terms."""
