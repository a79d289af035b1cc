"""Avro schemas: photometry in, estimates out."""
