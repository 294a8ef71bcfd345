"""The laboratory: simulated matrices, and comparisons of back ends and encodings."""
