"""How do the metrics move with one or two values?"""
