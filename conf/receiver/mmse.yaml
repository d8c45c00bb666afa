name: mmse
realizations: 200
