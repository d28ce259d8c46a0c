"""The problem, its scenes, rates and budgets, in plain NumPy."""
