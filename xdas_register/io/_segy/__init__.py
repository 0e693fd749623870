"""SEG-Y: where things lie in it, what they mean, and reading and writing it."""
