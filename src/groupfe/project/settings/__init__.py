"""A study's settings: their schema, messages about mistakes, and the check before any job."""
