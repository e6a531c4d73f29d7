cores: all
rerun-incomplete: true
# The Snakefile holds a lock that ends with the process, so a killed run needs no --unlock.
nolock: true
scheduler: greedy
