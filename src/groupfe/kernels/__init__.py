"""Compiled loops, cached on disk.

No kernel calls one in another file: numba would not notice that file changing.
"""
