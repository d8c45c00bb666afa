name: c_zf
realizations: 200
