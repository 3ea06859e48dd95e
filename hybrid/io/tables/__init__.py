"""The one reader behind every table: its cells, the roles of its columns, its numbers and ids."""
