name: strongest_users
count: null  # users per AP; null: as many as there are pilots
max_users_per_ap: null
