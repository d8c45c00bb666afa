# Demir, Björnson and Sanguinetti 2021, section 5.3. The book writes L for APs and N for antennas.
model: log_distance
M: 100  # APs
K: 40
L: 4  # antennas per AP
tau_p: 10
tau_c: 200
area_side_m: 1000
wrap_around: true
max_power_mw: 100  # of a user
ap_max_power_mw: 200
bandwidth_mhz: 20
noise_figure_db: 7
loss_at_1m_db: 30.5
path_loss_exponent: 3.67
ap_height_m: 11.5
user_height_m: 1.5
shadowing: between_users
shadowing_db: 4
decorrelation_m: 9
fading: local_scattering
azimuth_spread_deg: 15
elevation_spread_deg: 15
rician_k_db: null
