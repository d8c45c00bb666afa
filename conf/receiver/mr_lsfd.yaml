name: mr_lsfd
