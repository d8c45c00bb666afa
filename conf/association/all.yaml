name: all
max_users_per_ap: null
