"""The replication's steps: sources, panels, results, exhibits, the paper and its package."""
