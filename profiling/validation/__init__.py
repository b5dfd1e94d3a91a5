"""Flows with known answers. validate.py is their command."""
