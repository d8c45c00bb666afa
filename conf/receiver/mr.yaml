name: mr
