name: c_mr
realizations: 200
