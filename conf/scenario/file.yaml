# Measured or ray-traced gains; see docs/data.md.
model: file
path: ???  # CSV or text, .xlsx, Parquet, MAT, NumPy, HDF5, NetCDF or JSON
unit: ???  # db, linear, loss_db, db_over_noise, linear_over_noise, dbm, snr_db or snr_linear
variable: null  # which array or sheet, where the file has several
axes: null  # null: [aps,users] or [aps,users,drops]
missing: null  # a value that means "not heard"
ignore_columns: []  # by name, or counted from 1
columns: null  # of a table with a row per link: [ap,user,gain], by name or counted from 1
offset_db: 0  # added to every gain
skip_unheard: false  # true: leave out the users whom no AP hears
# For tables. null: work it out, and stop where it is unclear.
header: null
index: null
delimiter: null
empty_lines: null
M: null  # null: as in the file; below its count, that many APs are sampled per drop
K: null  # the same for users
L: 1
tau_p: 10
tau_c: 200
max_power_mw: 100  # of a user
ap_max_power_mw: 200
bandwidth_mhz: 20
noise_figure_db: 9
rician_k_db: null  # only with L = 1: a file has no angles
