"""The SQLite store: `reader` asks it questions, and the other modules each keep some tables."""
