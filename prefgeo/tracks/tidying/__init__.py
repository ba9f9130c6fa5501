"""From a raw table of any format to one row a fix: its time, its position and its one good value."""
