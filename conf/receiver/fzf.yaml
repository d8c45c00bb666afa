name: fzf
lsfd: true  # false: the central unit only adds the APs' outputs
