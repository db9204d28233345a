"""Users' functions as steps, and what losses need to know of a bare density."""
