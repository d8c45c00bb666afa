"""What stored results say: metrics, their intervals, and paired differences."""
