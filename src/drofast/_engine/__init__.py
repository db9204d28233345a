"""`Problem` to `Answers` on the kernels: choose steps, feed windows, run threads."""
