"""What a scenario is made of: frozen, validated, and free of input and output."""
