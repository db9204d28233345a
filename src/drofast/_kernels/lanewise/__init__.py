"""The path with one instance in each lane; docs/architecture.md describes its stages.

No lane's result may depend on another lane. A loop runs until the last lane is done, and a lane
that is done keeps its numbers. NaN means that an instance is left to the general path.
"""
