"""Orders from a history of demand."""
