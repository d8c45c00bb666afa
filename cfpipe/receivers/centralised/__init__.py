"""Receivers that combine over the antennas of all of a user's APs."""
