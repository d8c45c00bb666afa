name: strongest
count: 10
max_users_per_ap: null
