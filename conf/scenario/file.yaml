# Measured or ray-traced gains; see docs/data.md.
model: file
path: ???  # CSV or text, .npy, .npz, or MAT v5 or v7.3
unit: ???  # db, linear, db_over_noise, linear_over_noise or dbm
variable: null  # which array, where the file has several
axes: null  # null: [aps,users] or [aps,users,drops]
missing: null  # a value that means "not heard"
ignore_columns: []
# For text files. null: work it out, and stop where it is unclear.
header: null
index: null
delimiter: null
empty_lines: null
M: null  # null: as in the file
K: null  # below the file's count: that many users are sampled per drop
L: 1
tau_p: 10
tau_c: 200
max_power_mw: 100  # of a user
ap_max_power_mw: 200
bandwidth_mhz: 20
noise_figure_db: 9
rician_k_db: null  # only with L = 1: a file has no angles
