name: least_power
target_se: 0.5  # in bit/s/Hz: a number, or one per user
tolerance: 1.0e-3
max_iterations: 100000
