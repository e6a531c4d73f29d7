"""What the Snakefile needs. It loads these at every start, so they import little."""
