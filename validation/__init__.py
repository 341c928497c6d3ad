"""Evidence that pmsim is right and fast, each part remade by one command."""
