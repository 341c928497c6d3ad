"""Is a formula right?"""
