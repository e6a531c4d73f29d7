"""The early-warning study of banking crises."""
