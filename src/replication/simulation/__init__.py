"""The Monte Carlo study: designs, replications and their summary."""
