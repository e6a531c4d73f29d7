"""A normal unit effect, with independent errors or an AR(1)."""
