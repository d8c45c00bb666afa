# The urban micro street canyon of 3GPP TR 38.901, with the sizes of `book`. Links are independent.
model: street_canyon
M: 100
K: 40
L: 4
tau_p: 10
tau_c: 200
area_side_m: 1000
wrap_around: true
max_power_mw: 100  # of a user
ap_max_power_mw: 200
bandwidth_mhz: 20
noise_figure_db: 7
carrier_mhz: 3500
ap_height_m: 10
user_height_m: 1.5
shadowing: independent
shadowing_db: 7.82  # of links without a direct path
direct_shadowing_db: 4
decorrelation_m: 9  # of correlated shadowing; as in `book`
fading: local_scattering
azimuth_spread_deg: 15
elevation_spread_deg: 15
rician_k_db: null  # null: drawn for each link that has a direct path
