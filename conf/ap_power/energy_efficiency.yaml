name: energy_efficiency
target_se: 0  # in bit/s/Hz: a number, or one per user
tolerance: 1.0e-3
max_iterations: 100000
