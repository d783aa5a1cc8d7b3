"""The routes. Each names what it needs and hands the work on."""
