"""Project and choose the stock of sixteen items at a time; `_demand.stock` is the twin."""
