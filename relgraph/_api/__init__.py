"""The front ends: Python, SQL table functions and the command line."""
