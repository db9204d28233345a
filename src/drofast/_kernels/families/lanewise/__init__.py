"""Each family's likelihood with one instance in each lane. A module lists its steps in `STEPS`."""
