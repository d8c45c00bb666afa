"""The compiled inner loops of the Monte Carlo receivers. Import them where they are used: Numba is slow to load."""
