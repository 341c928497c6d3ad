"""What does a policy cost?"""
