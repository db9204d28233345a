"""The structs of each stage, and the steps that lead from one to the next."""
