name: nearest
count: 10
max_users_per_ap: null
