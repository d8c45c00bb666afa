"""What cfpipe is measured against."""
