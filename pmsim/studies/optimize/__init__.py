"""Which settings are best?"""
