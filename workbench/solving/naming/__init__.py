"""From the name that a user gives to the method that it stands for."""
