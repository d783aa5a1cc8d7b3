"""A folder for each family of problems, with its model, presolve, generators and algorithms."""
