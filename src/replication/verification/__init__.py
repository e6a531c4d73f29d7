"""Verdicts on the paper's numbers and claims."""
