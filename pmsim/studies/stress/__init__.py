"""What if the assumptions are wrong?"""
