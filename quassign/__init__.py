"""What users import; see docs/python.md."""
