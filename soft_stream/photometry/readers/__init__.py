"""Files as people have them: bytes to text, text to a sheet, a sheet to light curves."""
