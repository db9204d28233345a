"""The tables, bounds and figures of Rebennack (2022, CC BY 4.0), recomputed."""
