"""How any table, figure or paper is set: nothing here knows of our results."""
