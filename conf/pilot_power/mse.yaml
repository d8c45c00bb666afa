name: mse
count: 3  # the strongest APs whose errors are summed
min_power: 0.01
