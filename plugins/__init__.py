"""The bundled plugins. They use the public API alone and load by entry point."""
