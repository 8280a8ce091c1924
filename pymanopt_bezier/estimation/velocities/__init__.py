"""Estimates of what a caller left open about the measurements: noise, bias and lag."""
