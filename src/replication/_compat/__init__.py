"""All that serves only earlier releases."""
