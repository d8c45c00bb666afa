name: hotspots
count: 4
radius_m: 40
share: 0.8  # the chance that a user is in a hotspot
