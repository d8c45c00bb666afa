"""Compiled inner loops. Import them where they are used: Numba is slow to load."""
