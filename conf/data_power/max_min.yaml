name: max_min
tolerance: 1.0e-6
max_iterations: 100000
