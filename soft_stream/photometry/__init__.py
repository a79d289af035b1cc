"""Light curves, passbands, Galactic dust and file readers."""
