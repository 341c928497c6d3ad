"""The classes that a scenario is made of. They are frozen and validated, and they read and write no files."""
