"""The tasks that find better schedules."""
