name: local_search
objective: proportional_fair  # sum_se, sum_sinr, lse_max, lse_min or proportional_fair
lse_lambda: 10
count: 10  # APs per user in the trial allocation
passes: 1
