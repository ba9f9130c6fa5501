"""A fitted level, whole or in windows; and several levels, each fitted given its neighbours."""
