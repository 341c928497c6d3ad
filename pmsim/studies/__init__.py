"""The studies: one package for each command, and the searching, evaluation and wording that they share."""
