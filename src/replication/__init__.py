"""The replication's steps: sources, panels, results, exhibits, the paper and its package."""

from groupfe._compat.forwarding import forward
from replication._compat import paths

forward("replication", paths.MOVED, paths.MOVED_NAMES)
