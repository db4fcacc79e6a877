"""The flow of a density, and the ridge that attracts it."""
