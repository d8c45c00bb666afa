"""Carrying out a plan: one point, a whole sweep, and the workers, clusters and launchers that do it."""
