def inverse_gain(drop, allocation):
    """Strong users lower their data power."""
    power = drop.gain.sum(axis=0) ** -0.5
    return allocation.replace(data_power=power / power.max())
