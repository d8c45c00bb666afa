"""What an allocation is worth: closed forms with gradients, and Monte Carlo bounds."""
