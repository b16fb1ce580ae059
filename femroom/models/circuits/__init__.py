"""A thermal circuit: its matrices, and its nodes as a body."""
