"""The tables of the paper that schurflow follows, measured again. tables.py is their command."""
