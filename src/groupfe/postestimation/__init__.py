"""Questions after a fit: effects at values, prediction, simulation and tests."""
