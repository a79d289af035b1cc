"""The template type, flux tables and the library builder."""
