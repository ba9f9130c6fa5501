"""From tracks and options to a `Model`."""
