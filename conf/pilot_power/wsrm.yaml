name: wsrm
objective: sum_se  # sum_se, sum_sinr, lse_max, lse_min or proportional_fair
weights: null  # one per user; null: equal
lse_lambda: 10
min_power: 0.01
solver: cg  # Algorithm 1; or lbfgsb
tolerance: 1.0e-5
max_iterations: 5000
