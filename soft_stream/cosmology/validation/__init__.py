"""The paper's verification tests, for any set of objects with spectroscopic types."""
