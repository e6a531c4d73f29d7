"""Checks that go beyond the paper."""
