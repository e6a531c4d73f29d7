"""A numeric panel, and the sample, clusters and link that a fit takes from it."""
