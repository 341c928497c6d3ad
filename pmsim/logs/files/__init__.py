"""Opening a text file, a workbook or a Python table, and finding the grid of cells under its header."""
