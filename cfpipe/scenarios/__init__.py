"""What nature gives: geometry, propagation, fading, and gains from a file."""
