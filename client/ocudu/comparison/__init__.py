"""Compares our policies with OCUDU's own, inside its scheduler."""
