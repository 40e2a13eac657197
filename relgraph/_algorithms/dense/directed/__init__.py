"""The densest pair of a directed graph: edges from S to T ÷ √(|S|·|T|)."""
