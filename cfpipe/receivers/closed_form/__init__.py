"""Local receivers whose SINR is a formula."""
