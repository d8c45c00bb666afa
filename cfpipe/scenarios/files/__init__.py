"""Gains from a file: its formats, its units, and the scenario made from it."""
