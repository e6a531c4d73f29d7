"""The rules that make a fit's notes."""
