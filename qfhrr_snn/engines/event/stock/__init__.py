"""The event engine for threshold neurons."""
