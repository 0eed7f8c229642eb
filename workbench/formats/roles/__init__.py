"""What each row, column and key means."""
