name: user_group
