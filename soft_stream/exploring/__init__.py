"""One object at a time: its estimate in words, and its picture."""
