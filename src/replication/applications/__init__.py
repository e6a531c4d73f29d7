"""The empirical studies: labor, unions, crises, and a user's own."""
