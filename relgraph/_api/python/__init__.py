"""The Python front end: `connect`, the database and its graphs."""
