"""The SQL front end: the table functions, and running the statements that call them."""
