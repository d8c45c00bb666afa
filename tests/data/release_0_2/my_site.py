import numpy as np


def ring(count, area_side_m, rng, radius=0.3):
    """APs on a circle, turned at random."""
    angle = 2 * np.pi * (np.arange(count) / count + rng.random())
    return area_side_m * (0.5 + radius * np.column_stack([np.cos(angle), np.sin(angle)]))
