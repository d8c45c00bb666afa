name: best_sinr
count: 10
swaps: false
max_users_per_ap: null
