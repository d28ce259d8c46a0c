"""From a name to a backend: built in, or a user's own; and the check of their contract."""
