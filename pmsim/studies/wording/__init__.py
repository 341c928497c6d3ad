"""Sentences and tables that several studies print."""
