"""Choosing what the options leave open: noise, the penalty, the smoothing, bias and lag."""
