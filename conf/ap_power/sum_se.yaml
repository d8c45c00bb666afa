name: sum_se
tolerance: 1.0e-4
max_iterations: 5000
