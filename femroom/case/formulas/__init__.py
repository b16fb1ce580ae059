"""Values that vary in space or time: expressions, signals, and what can be proved of them."""
