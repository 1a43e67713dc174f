"""The rules beyond the paper's market, one to a module. rulebook.py has their order."""
