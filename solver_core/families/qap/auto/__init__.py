"""`auto` for the QAP."""
