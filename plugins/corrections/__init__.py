"""The paper's two bias corrections."""
