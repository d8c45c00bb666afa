"""The compiled SINR of maximum-ratio combining under i.i.d. Rayleigh fading, and its gradient."""
