"""Branch and bound for the QAP, on the Gilmore–Lawler bound."""
