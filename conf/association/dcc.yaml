name: dcc
max_users_per_ap: null
