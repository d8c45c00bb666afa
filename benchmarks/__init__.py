"""Measurements of speed, memory and Monte Carlo error; docs/performance.md has the method."""
