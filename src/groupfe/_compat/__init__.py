"""All that serves only earlier releases. Nothing in today's library needs it to work."""
