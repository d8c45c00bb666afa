name: log_distance
loss_at_1m_db: 30.5
exponent: 3.67
