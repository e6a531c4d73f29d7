"""The first step of GFE: moments, k-means, and the choice of K."""
