"""What every method declares, is handed, and reports as it goes."""
