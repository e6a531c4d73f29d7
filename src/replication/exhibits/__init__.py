"""Tables, figures and the paper. Nothing here estimates anything."""
