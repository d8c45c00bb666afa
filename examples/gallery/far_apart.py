"""A pilot rule of one's own, for pilot_rules.py."""

import numpy as np


def far_apart(drop, allocation):
    """In turn, each user takes the pilot whose nearest user is farthest away."""
    offset = np.abs(drop.user_positions_m[:, None] - drop.user_positions_m)
    distance = np.linalg.norm(np.minimum(offset, drop.area_side_m - offset), axis=2)  # the area wraps around
    pilot = np.arange(drop.K)
    for k in range(drop.tau_p, drop.K):
        pilot[k] = np.argmax([distance[k, :k][pilot[:k] == each].min() for each in range(drop.tau_p)])
    return allocation.replace(pilot=pilot)
