name: sum_se
weights: null  # one per user; null: equal
solver: cg  # or lbfgsb
tolerance: 1.0e-4
max_iterations: 5000
