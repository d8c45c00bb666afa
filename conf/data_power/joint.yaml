name: joint
objective: proportional_fair  # sum_se, sum_sinr, lse_max, lse_min or proportional_fair
weights: null  # one per user; null: equal
lse_lambda: 10
min_pilot_power: 0.01
solver: cg  # or lbfgsb
tolerance: 1.0e-4
max_iterations: 5000
