"""Arguments to a checked `Problem`, and `Answers` to a `Result`."""
