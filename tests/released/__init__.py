"""What release b49337f offered and answered. `record.py` wrote the files beside this one."""
