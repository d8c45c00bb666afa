name: switch_off
active: null  # the APs that stay on; null: half
rule: greedy  # greedy, weakest or random
count: 10  # APs per user
objective: proportional_fair  # of greedy: sum_se, sum_sinr, lse_max, lse_min or proportional_fair
lse_lambda: 10
max_users_per_ap: null
