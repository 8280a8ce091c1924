"""From unrolled rows to every number that the options left open: see docs/smoothing.md."""
