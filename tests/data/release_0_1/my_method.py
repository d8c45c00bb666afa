def inverse_gain(drop, allocation, exponent=0.5):
    """Strong users lower their pilot power."""
    power = drop.gain.sum(axis=0) ** -exponent
    return allocation.replace(pilot_power=power / power.max())
