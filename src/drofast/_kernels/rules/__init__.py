"""From a domain to weighted nodes."""
