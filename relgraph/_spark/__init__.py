"""Paths and calls on a Spark cluster. It is imported only when `connect` gets a Spark session."""
