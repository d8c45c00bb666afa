name: gain_share
share: 0.95
max_users_per_ap: null
