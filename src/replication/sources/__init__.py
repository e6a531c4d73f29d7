"""Where the source files come from: data/raw, a mirror, a download, or stand-ins."""
