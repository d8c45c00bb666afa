name: uniform
seed: null  # a number: the same APs in every drop, whatever the run's seed
