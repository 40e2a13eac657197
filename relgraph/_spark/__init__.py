"""The same paths and calls on a Spark cluster. Only a Spark session causes it to be imported."""
