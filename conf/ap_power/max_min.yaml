name: max_min
tolerance: 1.0e-3
max_iterations: 100000
