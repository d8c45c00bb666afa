"""Receivers in which each AP combines by itself, scored by Monte Carlo."""
