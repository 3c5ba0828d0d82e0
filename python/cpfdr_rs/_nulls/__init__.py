"""Turns whatever a user gives as null distributions into the form that the core takes."""
