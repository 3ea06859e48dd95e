"""The exit statuses of every command."""

DONE = 0
NO_LEGAL_SCHEDULE = 1
BAD_INPUT = 2
INTERNAL_ERROR = 70
INTERRUPTED = 130
