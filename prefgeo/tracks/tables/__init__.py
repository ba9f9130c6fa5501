"""A raw table, and the words in which it is written: the names of its columns and variables, and its numbers."""
