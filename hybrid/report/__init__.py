"""Maps, charts and cut lists."""
