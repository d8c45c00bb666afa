name: exhaustive
objective: sum_se  # sum_se, sum_sinr, lse_max, lse_min or proportional_fair
lse_lambda: 10
