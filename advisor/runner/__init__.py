"""Executes any plan, in an order that the seed alone fixes."""
