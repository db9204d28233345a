"""What release b49337f offered and answered; `second` has what 9bb98bb added.

In each folder, `record.py` wrote the data files by running that release.
"""
