"""What a method decides: pilots, association, pilot power and data power."""
